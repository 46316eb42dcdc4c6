"""Arrays and tables of any library, as NumPy's or pandas', with all that they say of their values.

`np.asarray` would drop a mask, and a category's type and order.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from proxmcmc._core.checks import unmasked
from proxmcmc._core.errors import InputError
from proxmcmc._core.memory import require_memory


def plain(name: str, data: Any, keep_sparse: bool = False) -> Any:
    """A masked entry becomes NaN. What is not known here is left as it is."""
    if isinstance(data, pd.DataFrame):
        return _with_one_kind_of_name(data)
    library = type(data).__module__.partition(".")[0]
    if library == "scipy" and scipy.sparse.issparse(data):
        if keep_sparse and data.ndim == 2:
            return scipy.sparse.csr_array(data)
        what = f"{name}, a sparse matrix that has to be made dense,"
        require_memory(
            32.0 * np.prod(data.shape, dtype=float),
            what,
            "Fit with select=True, which keeps it sparse, or keep fewer columns.",
        )
        return data.toarray()
    if library not in ("polars", "pyarrow"):
        return unmasked(data)
    if not hasattr(data, "to_pandas"):
        raise InputError(f"{name} is a {type(data).__name__}. Call .collect() to get its rows.")
    frame = data.to_pandas()
    if library == "polars" and isinstance(frame, pd.DataFrame):
        # Unlike an Enum's, a Categorical's labels are stored in the order in which they were met.
        for column in (x for x, kind in data.schema.items() if str(kind).startswith("Categorical")):
            labels = frame[column].cat
            frame[column] = labels.reorder_categories(sorted(labels.categories))
    return frame


def _with_one_kind_of_name(frame: pd.DataFrame) -> pd.DataFrame:
    """scikit-learn refuses names of which only some are text."""
    text = {type(name) is str for name in frame.columns}
    return frame.set_axis([*map(str, frame.columns)], axis=1) if len(text) > 1 else frame

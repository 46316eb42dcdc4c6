"""A posterior as the DataTree that ArviZ takes."""

import re
from typing import TYPE_CHECKING

from proxmcmc.posterior.result import Result

if TYPE_CHECKING:
    from xarray import DataTree


def as_datatree(result: Result, most: int) -> "DataTree":
    """Arrays that are worked out from the draws are left out if they hold over `most` numbers."""
    from arviz_base import from_dict

    run, responses, labels = result.run, result.observed, result.draws.labels
    draws = result.draws.exported(most)
    dims, coords = {}, dict[str, list[str]]()
    for name in draws.keys() & labels.keys():
        axes = {f"{safe_name(name)}_dim_{at}": list(x) for at, x in enumerate(labels[name])}
        dims[safe_name(name)] = list(axes)
        coords |= axes
    distances = {safe_name(f"distance {term}"): far for term, far in run.distances.items()}
    groups = {
        "posterior": {safe_name(name): values for name, values in draws.items()},
        "sample_stats": run.stats | distances,
    }
    tree = from_dict(groups, dims=dims, coords=coords, sample_dims=["chain", "draw"])
    # Apart, since a parameter may be named y too.
    observed = {} if run.pointwise is None else {"log_likelihood": {"y": run.pointwise}}
    if omitted := result.why_no_pointwise(most):
        tree.attrs["log_likelihood_omitted"] = omitted
    elif responses is not None:
        observed = responses.groups(result.draws, run.seed)
    if observed:
        tree.update(from_dict(observed, sample_dims=["chain", "draw"]).children)
    tree["posterior"].attrs.update(
        {safe_name(f"smoothing {term}"): value for term, value in run.smoothing.items()},
        inference_library="proxmcmc",
        inference_library_version=run.versions["proxmcmc"],
        sampler=run.sampler,
        biased=int(run.biased),
        partial=int(run.partial),
        restarts=len(run.restarts),
        divergences_before_restarts=sum(restart.diverged for restart in run.restarts),
        seed=str(run.seed),
        tuning_steps=run.warmup,
        sampling_time=run.seconds,
    )
    return tree


def safe_name(name: str) -> str:
    """With percent signs for what netCDF and DataTree do not allow in a name, such as a slash."""
    return re.sub(r"[%/\0-\x1f]|^\.| $", lambda found: f"%{ord(found[0]):02X}", name) or "%"

"""A matrix for each row, from an npz archive."""

import numpy as np

from proxmcmc._core.checks import listing
from proxmcmc.tables import binary
from proxmcmc.tables.source import Source
from proxmcmc.tables.table import Table


def read_stack(source: Source) -> tuple[np.ndarray, Table]:
    """The one array of shape (n, Q, R), and the others as a table."""
    if source.kind != "npz":
        raise source.error("it is not an npz archive. If it is a table, give --shape.")
    if source.where or source.log:
        raise source.error("--where and --log are for tables, and it holds matrices.")
    arrays = binary.read_arrays(source)
    stacks = [name for name, array in arrays.items() if array.ndim == 3]
    if len(stacks) != 1:
        shapes = listing(f"{name} {array.shape}" for name, array in arrays.items())
        raise source.error(f"it must hold one array of shape (n, Q, R), but holds {shapes}.")
    stack = arrays.pop(stacks[0])
    for name, array in arrays.items():
        if array.shape[:1] != stack.shape[:1]:
            raise source.error(
                f"{name!r} has shape {array.shape}, but there are {len(stack)} matrices."
            )
    columns = [x for name, array in arrays.items() for x in binary.as_columns(source, name, array)]
    source.say(f"{stacks[0]!r} holds {len(stack)} matrices of {stack.shape[1]} × {stack.shape[2]}.")
    source.account.rows = len(stack)
    return stack, Table(source, dict(columns), list(range(1, len(stack) + 1)))

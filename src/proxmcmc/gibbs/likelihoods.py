"""A family's likelihood, compiled."""

import ctypes
from functools import cache
from typing import Any

from numba import types

from proxmcmc.families.base import Family
from proxmcmc.gibbs.compiling import callback


def likelihood_of(family: Family) -> Any:
    """`Family.summed`, which then takes the addresses of its arrays."""
    return _compiled(family.summed)[1]


@cache
def _compiled(summed: Any) -> tuple[Any, Any]:
    """The code, which has to stay alive, and a pointer to it."""
    array, whole = types.CPointer(types.float64), types.int64
    compiled = callback(summed, types.float64(whole, whole, *[array] * 4, whole, array))
    by_address = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_size_t] * 8)
    return compiled, by_address(compiled.address)

"""The processor cores that this process may use."""

import math
import os

from proxmcmc._core.cgroups import cpu_quotas


def available_cores() -> int:
    """Those that it may run on, or fewer if a quota would only stall further threads."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([own, *map(math.ceil, cpu_quotas())])

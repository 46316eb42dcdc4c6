"""Bayesian inference under penalties and constraints, by proximal MCMC.

The public interface is the names in `__all__`, here and in `penalties`, `sets` and `samplers`.
They load on first use, because importing JAX and scikit-learn takes seconds.
"""

import lazy_loader as _lazy_loader

from proxmcmc import _legacy

_legacy.install()

# __init__.pyi lists the names, for type checkers and for the loader alike.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

"""JAX, imported on first use.

Models, penalties and sets are written in JAX, but stating one must not take the seconds that its
import does. So they take `jax` and `jnp` from here, which also refuses them in a fork
where they would hang.
"""

import importlib
import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import TYPE_CHECKING, Any

from proxmcmc._core.forks import around_fork, require_live_jax

_PLAIN_PYTHON = ("tree", "tree_util")  # which a fork can use, as it does to import a model's parts

_lock = threading.RLock()
_waiting: list[Callable[[], None]] = []


def once_loaded(action: Callable[[], None]) -> None:
    """Do it now if JAX has been imported, and otherwise before its first use here."""
    _waiting.append(action)
    if "jax" in sys.modules:
        _load()


def load_jax() -> None:
    """Before importing code that is written in JAX. BlackJAX runs some as it is imported."""
    require_live_jax()
    _load()


def _load() -> None:
    importlib.import_module("jax")
    with _lock:
        while _waiting:
            _waiting.pop()()


def _renew_lock() -> None:
    """The thread that held it at a fork does not exist in the child."""
    global _lock
    _lock = threading.RLock()


around_fork(after_in_child=_renew_lock)


def on_first_call(transform: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A decorator that applies `transform`, which needs JAX, once the function is called."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        transformed = cache(lambda: transform(function))

        @wraps(function)
        def call(*arguments: Any) -> Any:
            require_live_jax()
            return transformed()(*arguments)

        return call

    return decorate


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # tools that inspect a module's names must not load it
            raise AttributeError(attribute)
        if attribute not in _PLAIN_PYTHON:
            require_live_jax()
        _load()
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import jax as jax
    import jax.numpy as jnp
    import jax.scipy.special as jspecial
else:
    jax, jnp, jspecial = map(_Module, ("jax", "jax.numpy", "jax.scipy.special"))

jit = on_first_call(lambda function: jax.jit(function))

__all__ = ["jax", "jit", "jnp", "jspecial", "load_jax", "on_first_call", "once_loaded"]

"""Objects that pass into compiled code as arguments."""

import copy
import inspect
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from proxmcmc._core.deferred import jax, once_loaded


class Node:
    """A JAX pytree whose attributes are its children.

    Numbers and arrays held by a node are arguments of the compiled program, not constants in it,
    so that new values of the same shapes compile nothing. Attributes named in `_static` (along the
    whole class hierarchy) shape the program instead, and must be hashable. Nodes are not changed
    after construction: `_replace` makes a copy.
    """

    _static: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        static = {name for base in cls.__mro__ for name in vars(base).get("_static", ())}
        flatten, unflatten = partial(_flatten, static), partial(_unflatten, cls)
        once_loaded(lambda: jax.tree_util.register_pytree_node(cls, flatten, unflatten))

    def _replace(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _with_own_arrays(self) -> Self:
        """JAX remembers the precision in which it first met an array, so one that the user's
        float32 code has seen must not be used in float64, nor the other way round."""
        return self._replace(**{name: _copied(x) for name, x in vars(self).items()})

    def __repr__(self) -> str:
        arguments = inspect.signature(type(self)).parameters
        shown = (
            f"{name}=<array {value.shape}>"
            if isinstance(value, np.ndarray) and value.ndim
            else f"{name}={value!r}"
            for name, value in vars(self).items()
            if name in arguments and value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _copied(value: Any) -> Any:
    if isinstance(value, Node):
        return value._with_own_arrays()
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray) else value


def _flatten(static: set[str], node: Node) -> tuple[list[Any], Any]:
    attributes = vars(node)
    traced = tuple(sorted(attributes.keys() - static))
    fixed = tuple((name, attributes[name]) for name in sorted(attributes.keys() & static))
    return [attributes[name] for name in traced], (traced, fixed)


def _unflatten(cls: type[Node], structure: Any, children: Any) -> Node:
    traced, fixed = structure
    node = object.__new__(cls)  # __init__ validates in NumPy, which tracers would not survive
    vars(node).update(zip(traced, children, strict=True), **dict(fixed))
    return node

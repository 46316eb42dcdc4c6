"""Small programs, compiled into a single CPU kernel.

XLA's CPU runtime dispatches each operation by itself. In a model of a few dozen unknowns that takes
three quarters of the time. XLA compiles a loop into one kernel if it is tiny, and marks it with an
attribute to say so. Setting that attribute on a larger program gives the same numbers sooner.

The attribute is not documented, and XLA aborts on what its kernel emitter cannot handle. So it is
set only on the versions that the tests have run on, and only on plain arithmetic. A kernel cannot
call a library either, so a program with a large product of two matrices is better off without one.
Any other program is compiled in the ordinary way.
"""

import math
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Jaxpr, JaxprEqn, jaxpr_as_fun, jaxprs_in_params

_TESTED = jax.__version_info__[:2] in ((0, 10), (0, 12))
_OPTIONS = {
    "xla_cpu_experimental_ynn_fusion_type": "",  # these cannot be part of a kernel
    "xla_cpu_multi_thread_eigen": False,  # the cores are for the chains
}
# Beyond this many multiplications, a kernel's loops lose more on a product of matrices than the
# dispatch of a whole gradient costs. Sums and products with a vector keep pace at any size.
_MOST_WORK = 2**14
_TILE = 32  # with no side longer than this, the loops are vectorised, and nearly keep pace too
_PLAIN = frozenset(
    """
    abs add add_any and bitcast_convert_type broadcast_in_dim ceil clamp closed_call concatenate
    cond convert_element_type copy cumsum custom_jvp_call custom_vjp_call digamma div dynamic_slice
    dynamic_update_slice empty eq erf_inv exp expm1 floor gather ge gt integer_pow iota is_finite
    jit le lgamma log log1p logistic lt max min mul ne neg not or pad population_count pow
    random_bits random_fold_in random_split random_unwrap random_wrap reduce_and reduce_max
    reduce_min reduce_or reduce_sum rem reshape rev scan select_n shift_left shift_right_arithmetic
    shift_right_logical sign slice split sqrt square squeeze stack stop_gradient sub tanh transpose
    unstack while xor
    """.split()  # noqa: SIM905
)


def jit_small(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, as one kernel where that is safe and pays."""

    @wraps(function)
    def traced(*arguments: Any) -> Any:
        program, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
        inputs, run = jax.tree.leaves(arguments), jaxpr_as_fun(program)

        @jax.jit
        def kernel(inputs: list[Any]) -> Any:
            # The emitter aborts on an operand that optimisation has left unused, so touch them all.
            touched = sum((jnp.ravel(x)[0] for x in inputs if jnp.size(x)), jnp.zeros(()))
            return touched, run(*(x if jnp.size(x) else jnp.zeros_like(x) for x in inputs))

        if _can_fuse(program.jaxpr):
            from jax.experimental.xla_metadata import set_xla_metadata

            touched, outputs = kernel(inputs)
            touched = set_xla_metadata(touched, xla_cpu_small_call="true", inlineable="false")
        else:
            touched, outputs = None, run(*inputs)
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs), touched

    compiled = jax.jit(traced, compiler_options=_OPTIONS if _TESTED else None)
    return lambda *arguments: compiled(*arguments)[0]


def _can_fuse(program: Jaxpr) -> bool:
    return _TESTED and jax.default_backend() == "cpu" and all(map(_is_plain, _equations(program)))


def _equations(program: Jaxpr) -> Iterator[JaxprEqn]:
    for equation in program.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from _equations(inner)


def _is_plain(equation: JaxprEqn) -> bool:
    name = equation.primitive.name
    shapes = [getattr(operand.aval, "shape", ()) for operand in equation.invars]
    if name == "scatter":
        return len(shapes[1]) == 1  # at a single index, it becomes a slice update
    if name == "dot_general":
        return _work(shapes[0], shapes[1], equation.params["dimension_numbers"]) <= _MOST_WORK
    return name in _PLAIN


def _work(left: tuple[int, ...], right: tuple[int, ...], axes: Any) -> float:
    """The multiplications in a product that a library routine would do faster than a kernel."""
    (summed, _), (batched, _) = axes
    inner, count = (math.prod(left[axis] for axis in group) for group in (summed, batched))
    rows, columns = (math.prod(shape) // max(count * inner, 1) for shape in (left, right))
    if min(rows, inner, columns) <= 1:
        return 0
    work = count * rows * inner * columns
    return work / _TILE if max(rows, inner, columns) <= _TILE else work

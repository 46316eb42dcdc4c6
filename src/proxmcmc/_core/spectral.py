"""Functions of a matrix's singular values."""

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Array, Shape

# The Gram matrix squares the condition number. Beyond this one it would lose too many digits.
_WORST_CONDITION = 1e5


class Spectrum:
    """A thin SVD, X = U·diag(values)·Vᵀ with the values ascending. Do not differentiate it.

    It comes from `eigh` of the smaller Gram matrix, which is the faster way, unless X is close to
    singular. XLA merges repeated decompositions of one matrix.
    """

    def __init__(self, x: Array) -> None:
        self._wide = x.shape[0] < x.shape[1]
        tall = x.T if self._wide else x
        squares, right = jnp.linalg.eigh(tall.T @ tall, symmetrize_input=False)

        by_gram = tall @ right, right  # outside the branch, where XLA can merge repeats of it

        def by_svd() -> tuple[Array, Array]:
            # LAPACK's SVD may not return on a matrix that is not finite.
            left, values, rows = jnp.linalg.svd(jnp.nan_to_num(tall, posinf=0, neginf=0), False)
            return (left * values)[:, ::-1], rows[::-1].T

        close_to_singular = squares[0] * _WORST_CONDITION**2 <= squares[-1]
        self._scaled_left, self._right = jax.lax.cond(close_to_singular, by_svd, lambda: by_gram)
        self.values = jnp.linalg.norm(self._scaled_left, axis=0)

    def with_values(self, values: Array) -> Array:
        """U·diag(values)·Vᵀ. A singular value of zero stays zero."""
        ratios = values / jnp.where(self.values > 0, self.values, 1.0)
        tall = (self._scaled_left * ratios) @ self._right.T
        return tall.T if self._wide else tall


def require_matrix(owner: str, shape: Shape) -> None:
    if len(shape) != 2:
        raise InputError(f"{owner} needs a matrix, not an array of shape {shape}.")

"""The nuclear norm."""

from typing import Self

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.spectral import Spectrum, require_matrix
from proxmcmc._core.tracing import Array, Shape, with_gradient
from proxmcmc.penalties._base import BasePenalty
from proxmcmc.penalties._thresholding import epigraph_root


class Nuclear(BasePenalty):
    """P(X) = the sum of X's singular values, which favours low rank.

    Examples
    --------
    >>> Nuclear().prox([[3.0, 0.0], [0.0, -0.5]], 1.0) + 0.0
    array([[2., 0.],
           [0., 0.]])
    """

    def _bind(self, shape: Shape) -> Self:
        require_matrix("Nuclear", shape)
        return self

    def _in_words(self) -> str:
        return "sum of singular values"

    def _value(self, x: Array) -> Array:
        spectrum = Spectrum(jax.lax.stop_gradient(x))
        gradient = spectrum.with_values(jnp.ones_like(spectrum.values))
        return with_gradient(jnp.sum(spectrum.values), x, gradient)

    def _prox(self, x: Array, step: Array) -> Array:
        spectrum = Spectrum(x)
        return x - spectrum.with_values(jnp.minimum(spectrum.values, step))

    def _project_epigraph(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        root = epigraph_root(Spectrum(x).values, 1.0, alpha)
        return self._prox(x, root), alpha + root

    def _epigraph_gap(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        values = Spectrum(x).values
        root = epigraph_root(values, 1.0, alpha)
        return root, jnp.sum(jnp.minimum(values, root) ** 2) + root**2

    def _rounded_gradient(self, x: Array, width: Array) -> Array:
        spectrum = Spectrum(x)
        return spectrum.with_values(jnp.minimum(spectrum.values / width, 1))

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import proxmcmc as px
from problems import small_regression
from proxmcmc._core import fusion

X, y = small_regression()
needs_fusion = pytest.mark.skipif(
    not fusion._TESTED, reason="this version of JAX compiles in the ordinary way"
)


def spread(x, side):
    return jnp.tanh(x[0, 1] * jnp.arange(side**2).reshape(side, side) / side**2)


@pytest.mark.parametrize(
    ("function", "fused"),
    [
        (lambda x, unused, empty: jnp.cumsum(x @ x), True),
        (lambda x, unused, empty: jnp.sort(x), False),
        (lambda x, unused, empty: jnp.linalg.eigvalsh(x @ x.T), False),
        (lambda x, unused, empty: jnp.asarray(x).at[jnp.array([0, 2, 0])].add(1), False),
        (lambda x, unused, empty: spread(x, 300) @ jnp.arange(300.0), True),
        (lambda x, unused, empty: jnp.cumsum(spread(x, 300)).sum(), True),
        (lambda x, unused, empty: spread(x, 33) @ spread(x, 33), False),
    ],
)
def test_only_plain_small_programs_are_fused_and_all_give_the_same_numbers(function, fused):
    arguments = (np.arange(9.0).reshape(3, 3), 2.0, np.zeros(0))
    with jax.enable_x64(True):
        program = jax.make_jaxpr(function)(*arguments).jaxpr
        assert fusion._can_fuse(program) == (fused and fusion._TESTED)
        np.testing.assert_allclose(fusion.jit_small(function)(*arguments), function(*arguments))


@needs_fusion
@pytest.mark.parametrize(
    ("product", "left", "right", "fused"),
    [
        ("ij,jk", (32, 32), (32, 32), True),
        ("ij,jk", (33, 33), (33, 33), False),
        ("ij,kj", (50, 50), (50, 50), False),
        ("ij,jk", (128, 128), (128, 128), False),
        ("ij,jk", (200, 20), (20, 3), True),
        ("ij,jk", (200, 20), (20, 10), False),
        ("ji,jk", (1000, 30), (1000, 2), False),
        ("ij,j", (2000, 2000), (2000,), True),
        ("ij,jk", (2000, 2000), (2000, 1), True),
        ("ij,jk", (2000, 1), (1, 2000), True),
        ("ij,jk", (2000, 0), (0, 2000), True),
        ("nij,ij", (500, 25, 25), (25, 25), True),
        ("nij,jk", (100, 20, 20), (20, 20), False),
        ("nij,nj->ni", (50, 100, 100), (50, 100), True),
        ("nij,njk->nik", (50, 8, 8), (50, 8, 8), True),
        ("nij,njk->nik", (50, 32, 32), (50, 32, 32), False),
    ],
)
def test_a_product_is_judged_by_its_work_even_in_a_loop(product, left, right, fused):
    def repeated(a, b):
        return jax.lax.map(lambda scale: jnp.einsum(product, scale * a, b), jnp.ones(2))

    operands = (jax.ShapeDtypeStruct(shape, np.float32) for shape in (left, right))
    assert fusion._can_fuse(jax.make_jaxpr(repeated)(*operands).jaxpr) == fused


@needs_fusion
def test_the_lasso_is_fused(monkeypatch):
    verdicts, judge = [], fusion._can_fuse
    monkeypatch.setattr(fusion, "_can_fuse", lambda p: verdicts.append(judge(p)) or verdicts[-1])
    lasso = px.Lasso(sampler=px.samplers.NUTS(), random_state=0)
    lasso.fit(np.random.default_rng(0).normal(size=(len(y), 13)), y)
    assert len(verdicts) >= 3
    assert all(verdicts)

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import proxmcmc as px
from problems import normal_model


def soft(x, step):
    return jnp.sign(x) * jnp.maximum(jnp.abs(x) - step, 0)


def model_with(penalty, **options):
    return normal_model(np.ones(3), px.Epigraph("beta", penalty, px.HalfCauchy(), **options))


@pytest.mark.parametrize("condition", [1e2, 3e4, 1e6, 1e12])
def test_the_nuclear_norm_keeps_its_digits_however_ill_conditioned(condition):
    left, right = stats.ortho_group(20).rvs(2, 0)
    singular = np.geomspace(1, 1 / condition, 20)
    x, step = left * singular @ right, singular[-3]
    assert px.penalties.Nuclear().value(x) == pytest.approx(singular.sum(), rel=1e-11)
    expected = left * np.maximum(singular - step, 0) @ right
    np.testing.assert_allclose(px.penalties.Nuclear().prox(x, step), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: px.penalties.L1([1, -1]), "must not be negative"),
        (lambda: px.penalties.L1([0, 0]), "all zero"),
        (lambda: px.penalties.L1([1, 2]).value([1, 2, 3]), r"weights of shape \(2,\)"),
        (lambda: px.penalties.GroupL2([0, 1]).value([1, 2, 3]), "2 labels, but there are 3"),
        (lambda: px.penalties.GroupL2([0, 1, 1], [1]), "2 groups, but 1 weights"),
        (lambda: px.penalties.GroupL2(["a", "b"], {"a": 1}), "no entry for the groups 'b'"),
        (lambda: px.penalties.GroupL2([[0, 1], [2]]), "one label"),
        (lambda: px.penalties.GroupL2([0, np.nan]), "one label"),
        (lambda: px.penalties.OffDiagonalL1().value(np.ones((2, 3))), "square matrix"),
        (lambda: px.penalties.Nuclear().value([1, 2]), "needs a matrix"),
        (lambda: model_with(px.penalties.Custom(jnp.abs, soft)), "must return one number"),
        (lambda: model_with(px.penalties.Custom(jnp.sum, soft)), "non-negative"),
        (
            lambda: model_with(px.penalties.Custom(lambda x: 2 * jnp.abs(x).sum(), soft)),
            "does not minimise",
        ),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(px.InputError, match=cause):
        make()


def test_a_penalty_that_is_not_homogeneous_warns_about_its_volume():
    net = px.penalties.Custom(
        lambda x: jnp.abs(x).sum() + x @ x / 2, lambda x, step: soft(x, step) / (1 + step)
    )
    model_with(net, normalized=False)
    with pytest.warns(UserWarning, match="not homogeneous"):
        model_with(net)

import numpy as np
import pytest

import proxmcmc as px
from problems import normal_model


def model_with(constraint):
    return normal_model(np.ones(3), px.Constraint("beta", constraint))


def test_rows_of_very_different_sizes_all_count():
    near = px.sets.Affine([[1e12, 0, 0], [0, 1e-12, 0], [0, 0, 0]], [1e12, 2e-12, 0]).project(
        [0, 0, 5]
    )
    np.testing.assert_allclose(near, [1, 2, 5])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: px.sets.Affine([[1, 1], [0, 1], [2, 2]], [1, 0, 3]), r"contradictory.*\[0, 2\]"),
        (lambda: px.sets.Affine([[0, 0]], [1]), "contradictory"),
        (lambda: px.sets.Affine([[1, 1]], [1, 2]), "1 rows, but b has shape"),
        (lambda: px.sets.Affine([[1, np.nan]]), "A contains NaN"),
        (lambda: px.sets.Rank(0), "at least 1"),
        (lambda: px.sets.Rank(3).project(np.ones((2, 4))), "rank of 3 is above"),
        (lambda: model_with(px.sets.Rank(1)), "needs a matrix"),
        (lambda: model_with(px.sets.Custom(lambda x: x / 2)), "not a projection"),
        (lambda: model_with(px.sets.Custom(lambda x: x[:2])), r"shape \(3,\)"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(px.InputError, match=cause):
        make()

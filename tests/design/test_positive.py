import numpy as np
import pytest
from hypothesis import given

import robustpoles as rp
from tests.support import seeds


def test_example_12_6():
    low = np.array([[0.5, 0, 0.5], [1, 0.5, 1], [0.5, 0, -0.2]])
    high, B = low + np.diag([0.1, 0, 0.1]), np.array([[0], [0], [1]])
    K = rp.IntervalMatrix(low, high, B=B, dt=True).positive_state_feedback().K
    assert (low - B @ K >= 0).all()
    assert 0.6 <= np.abs(np.linalg.eigvals(high - B @ K)).max() < 0.938516


def test_exercise_12_7_has_no_solution():
    low, high = (np.vstack([np.eye(2, 3, 1), row]) for row in ([-2, 1, -3], [2, 3, -1]))
    model = rp.IntervalMatrix(low, high, B=[0, 0, 1], dt=True)
    with pytest.raises(rp.DesignError) as error:
        model.positive_state_feedback()
    assert error.value.reason == "impossible"
    with pytest.raises(rp.DesignError):
        model.dr_state_feedback(time_limit=3)


@given(seeds)
def test_a_hidden_metzler_loop_is_found(seed):
    rng = np.random.default_rng(seed)
    B, loop = rng.normal(size=(5, 2)), rng.uniform(0.05, 0.5, (5, 5)) - 3 * np.eye(5)
    low = loop + B @ rng.normal(size=(2, 5))
    K = rp.IntervalMatrix(low, low + 0.05, B=B).positive_state_feedback().K
    assert (low - B @ K)[~np.eye(5, dtype=bool)].min() >= 0
    assert np.linalg.eigvals(low + 0.05 - B @ K).real.max() < 0

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustpoles as rp
from benchmarks import cases
from tests.support import R, check_witness, seeds


def test_helicopter():
    loop = cases.helicopter().feedback(cases.HELICOPTER_K0)
    L = np.array(
        [[1, 0, -0.5, 0.06], [0.5, 1, -0.03, 0], [-0.1, 0.4, 1, 0.14], [0.2, 0.6, -0.13, 1.5]]
    )
    assert loop.lyapunov_radius(L.T @ L).lower == pytest.approx(0.023901, abs=1e-6)
    assert loop.lyapunov_radius().lower == pytest.approx(0.115444, abs=1e-6)


def test_exercise_12_2():
    a, b, c = (rp.Parameter(name, 0, plus_minus=1) for name in "abc")
    margin = rp.ss([[-2 + a, -3 + b], [2 + c, 0]]).lyapunov_radius()
    assert margin.lower == pytest.approx(0.693427, abs=1e-6)
    assert margin.upper == pytest.approx(2, rel=1e-5)


@given(seeds, st.sampled_from([0, True]))
def test_properties(seed, dt):
    rng = np.random.default_rng(seed)
    A, E = cases.stable_matrix(rng, 3, dt=dt), rng.normal(size=(2, 3, 3))
    model = rp.IntervalMatrix.affine(A, E, [(-1, 1)] * 2, dt=dt)
    region = R.unit_disc() if dt else R.left_half_plane()
    margin = model.lyapunov_radius()
    assert model.lyapunov_radius(np.eye(3)).lower <= margin.lower <= margin.upper
    assert margin.certificate.verify()
    check_witness(model, margin.witness, region)
    assert np.hypot(*margin.witness.values.values()) == pytest.approx(margin.upper)
    for angle in np.linspace(0, 2 * np.pi, 60):
        member = A + margin.lower * (np.cos(angle) * E[0] + np.sin(angle) * E[1])
        assert region.contains(np.linalg.eigvals(member)).all()
    if not dt:
        faster = rp.IntervalMatrix.affine(1e4 * A, 1e4 * E, [(-1, 1)] * 2).lyapunov_radius()
        assert faster.lower == pytest.approx(margin.lower, rel=1e-4)


def test_the_scalar_discrete_bound_is_exact():
    model = rp.IntervalMatrix.affine([[0.5]], [[[1]]], [(-1, 1)], dt=True)
    assert model.lyapunov_radius().lower == pytest.approx(0.5)

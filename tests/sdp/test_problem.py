import numpy as np
import pytest

import robustpoles as rp
from robustpoles.sdp import solvers
from robustpoles.sdp.problem import Problem

MODEL = rp.LFTUncertainty([[-1, 1], [0, -2]])


def lyapunov(A, solver):
    problem = Problem(solver)
    P = problem.hermitian("P", np.eye(len(A)))
    problem.require(-P)
    problem.require((P @ np.array(A)).He)
    return problem.prove("stability")


@pytest.mark.parametrize("solver", [None, "CLARABEL", "SCS"])
def test_only_true_inequalities_are_proven(solver):
    assert lyapunov([[-0.1, 1], [0, -1]], solver).verify()
    assert lyapunov([[0.1, 1], [0, -1]], solver) is None
    assert lyapunov([[0, 1], [-1, 0]], solver) is None


def test_a_solver_that_lies_proves_nothing(monkeypatch):
    monkeypatch.setattr(
        solvers, "solve_conic", lambda maps, *_: (np.ones(maps[0][0].shape[1]), True)
    )
    assert (
        MODEL.d_stability_radius(method="lmi", solver="SCS").lower
        < MODEL.d_stability_radius().upper
    )
    assert lyapunov([[0.1, 1], [0, -1]], "SCS") is None


def test_a_changed_certificate_fails_its_check():
    certificate = lyapunov([[-0.1, 1], [0, -1]], None)
    assert not rp.Certificate({"P": np.eye(2)}, "", certificate._inequalities).verify()


def test_mosek_without_a_licence_falls_back():
    pytest.importorskip("mosek")
    if solvers.mosek_is_licensed():
        pytest.skip("MOSEK has a licence here")
    assert MODEL.d_stability_radius(method="lmi").certificate.verify()
    with pytest.raises(rp.SolverError, match="licence"):
        MODEL.d_stability_radius(method="lmi", solver="MOSEK")


def test_a_missing_solver_is_named():
    with pytest.raises(rp.SolverError, match="NOSUCH"):
        MODEL.d_stability_radius(method="lmi", solver="NOSUCH")

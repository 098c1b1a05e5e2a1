"""Mixed real and complex uncertainty, beside SLICOT AB13MD on a grid."""

import control as ct
import numpy as np
import slycot

import robustpoles as rp

from . import cases, data
from .harness import Row, cost, measured, span, timed, width


def grid_bound(plant, reals, frequencies):
    """Return one over the largest D-G bound at the given frequencies."""
    kinds = np.where(np.arange(plant.ninputs) < reals, 1, 2)
    return 1 / max(
        slycot.ab13md(plant(1j * w), np.ones(len(kinds), int), kinds)[0] for w in frequencies
    )


def run():
    rng, rows = np.random.default_rng(0), []
    for _ in range(50):
        plant, model = cases.random_mixed(rng, 8, 3, 2)
        margin, ours = timed(model.d_stability_margin, method="mu", rtol=0.05, time_limit=10)
        grid = np.append(np.geomspace(1e-2, 1e2, 200), [0, abs(margin.witness.pole.imag)])
        bound, theirs = timed(grid_bound, plant, 3, grid)
        fails = model.poles(margin.witness.values).real.max() >= 0
        rows.append((margin.converged, margin.lower / bound, ours, theirs, fails))
    closed, ratios, ours, theirs, fails = np.array(rows).T
    result = (
        f"{closed.sum():.0f} closed, median {span(np.median(ours))}, slowest {span(ours.max())}"
    )
    peer = f"ab13md on 202 frequencies: median {span(np.median(theirs))}; "
    peer += f"`lower` is at least {ratios.min():.3f} of it"
    yield Row(
        "50 plants, 3 real and 2 complex blocks, to 5%",
        result,
        peer,
        fails.all(),
        closed.mean() >= 0.9 and ratios.min() >= 0.98,
    )
    plant = ct.ss(ct.tf(1e-5, [1, 2e-6, 1.2345**2]) + ct.tf(0.1, [1, 1])) * np.array([[0.1, 1]])
    plant = np.ones((2, 1)) * plant
    blocks = [rp.Parameter("p", 0, plus_minus=1), rp.NormBounded("d", 1)]
    margin, seconds = timed(rp.LFTUncertainty(plant, blocks=blocks).d_stability_margin, rtol=0.01)
    claimed = grid_bound(plant, 1, np.geomspace(1e-2, 1e2, 1000))
    peer = f"ab13md on 1,000 frequencies claims {claimed:.3g}"
    yield Row(
        "a lightly damped mode",
        f"margin {margin.lower:.3g}, {span(seconds)}",
        peer,
        margin.converged,
    )
    model = cases.random_mixed(rng, 20, 30, 0)[1]
    margin, seconds, memory = measured(model.d_stability_margin, rtol=0.2)
    result = f"bracket {width(margin):.0%}, {cost(seconds, memory)}"
    correct = model.poles(margin.witness.values).real.max() >= 0
    yield Row(
        "20 states, 30 real parameters",
        result,
        "",
        correct,
        width(margin) <= 0.2 and seconds < 60 and memory < 1000,
    )
    if data.names("polymatrices"):
        M, C, K = data.polynomial_matrix("hospital")
        model = rp.PolyMatrix([M, rp.Parameter("damping", 1, percent=50) * C, K])
        margin, seconds = timed(model.d_stability_margin, rtol=0.01)
        correct = margin.converged and margin.lower <= 2 <= margin.upper
        yield Row(
            "hospital building, ±50% damping, to 1%", span(seconds), "", correct, seconds < 20
        )

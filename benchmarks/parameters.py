"""Parameter margins, beside 10,000 samples through python-control."""

import control as ct
import numpy as np

import robustpoles as rp

from . import cases
from .harness import Row, cost, measured, span, timed, width


def sampled_margin(model, top):
    """Return the least scale of 10,000 random members that fails, as users find it today."""
    rng, nominal, best = np.random.default_rng(0), model.nominal, np.inf
    B, C = np.zeros((len(nominal), 1)), np.zeros((1, len(nominal)))
    for A, scale in zip(model.sample(10_000, rng), rng.uniform(0, top, 10_000)):
        if ct.ss(nominal + scale * (A - nominal), B, C, 0).poles().real.max() >= 0:
            best = min(best, scale)
    return best


def run():
    rng = np.random.default_rng(0)
    for n, count, limit in ((10, 12, 2), (30, 8, 2), (4, 16, 5)):
        models = [cases.random_interval_matrix(rng, n, count) for _ in range(5)]
        runs = [measured(model.mapping_margin) for model in models]
        seconds, memory = np.max([run[1:] for run in runs], axis=0)
        exact = runs[0][0]
        guess, theirs = timed(sampled_margin, models[0], 2 * exact.upper)
        correct = all(width(run[0]) <= 1e-4 for run in runs) and guess >= exact.lower
        peer = f"samples: {span(theirs)}, unproven, " + (
            f"{guess / exact.upper - 1:.0%} too high"
            if np.isfinite(guess)
            else "no failure found up to twice the margin"
        )
        case = f"margin to 1e-4, {n} states, {count} parameters (slowest of 5)"
        yield Row(case, cost(seconds, memory), peer, correct, seconds < limit and memory < 1000)
    low = rng.uniform(0, 1 / 500, (500, 500)) - np.eye(500)
    for spread, expected in ((0.4 / 500, "stable"), (0.6 / 500, "unstable")):
        verdict, seconds = timed(
            lambda high=low + spread: rp.IntervalMatrix(low, high).is_d_stable()
        )
        case = f"Metzler interval matrix, 500 states, {expected}"
        yield Row(case, span(seconds), "", verdict.status == expected, seconds < 1)
    verdict, seconds = timed(cases.island().is_d_stable)
    missed = all(np.trace(A) < 0 for A in cases.island().sample(10_000, 0))
    peer = "samples miss it" if missed else "samples find it"
    yield Row(
        "an unstable island inside the box", span(seconds), peer, verdict.status == "unstable"
    )

"""Growth at ten times the usual size, the import, and work on several processes."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import robustpoles as rp

from . import cases
from .harness import Row, cost, measured, span, timed, width
from .polytopes import near_boundary
from .root_locus import random_loop


def growth():
    """Each method at a usual size, and at ten times that."""

    def radius(rng, n, **options):
        plant = cases.random_plant(rng, n, 3, 3)
        return rp.LFTUncertainty(plant).d_stability_radius(rtol=1e-6, **options).converged

    def affine(rng, n):
        return rp.IntervalMatrix.affine(
            cases.stable_matrix(rng, n), rng.normal(size=(3, n, n)) / n, [(-1, 1)] * 3
        )

    def design(rng, n):
        A, B = cases.stable_matrix(rng, n, -0.2), rng.normal(size=(n, 2))
        return (
            rp.PolytopeUncertainty([(A + 0.05 / n * rng.normal(size=A.shape), B) for _ in range(2)])
            .dr_state_feedback()
            .verdict
        )

    methods = {
        ("complex radius", "states", 100): radius,
        ("real radius", "states", 100): lambda rng, n: radius(rng, n, field="real"),
        ("LMI radius", "states", 4): lambda rng, n: radius(rng, n, method="lmi"),
        ("mapping, 8 parameters", "states", 10): lambda rng, n: (
            cases.random_interval_matrix(rng, n, 8).mapping_margin().converged
        ),
        ("mu to 10%, 5 blocks", "states", 8): lambda rng, n: (
            cases.random_mixed(rng, n, 3, 2)[1].d_stability_margin(rtol=0.1).converged
        ),
        ("mu to 25%, 10 states", "parameters", 5): lambda rng, n: (
            cases.random_mixed(rng, 10, n, 0)[1]
            .d_stability_margin(method="mu", rtol=0.25)
            .converged
        ),
        ("polytope, 4 vertices", "states", 8): lambda rng, n: rp.PolytopeUncertainty(
            near_boundary(rng, n, 4, 0.2)
        ).is_d_stable(),
        ("polytope, 4 states", "vertices", 4): lambda rng, n: rp.PolytopeUncertainty(
            near_boundary(rng, 4, n, 0.2)
        ).is_d_stable(),
        ("Lyapunov radius", "states", 3): lambda rng, n: affine(rng, n).lyapunov_radius().lower,
        ("state feedback", "states", 4): design,
        ("cross section", "parameters", 10): lambda rng, n: (
            random_loop(rng, n)[0].robust_root_locus().cross_section(1).area
        ),
        ("zeros of a quadratic PolyMatrix", "rows", 30): lambda rng, n: (
            len(rp.PolyMatrix(rng.normal(size=(3, n, n))).zeros()) == 2 * n
        ),
    }
    for (name, unit, size), method in methods.items():
        runs = [measured(method, np.random.default_rng(0), n) for n in (size, 10 * size)]
        peer = (
            f"at {size}: {span(runs[0][1])}, so the power {np.log10(runs[1][1] / runs[0][1]):.1f}"
        )
        yield Row(
            f"{name}, {10 * size} {unit}",
            cost(*runs[1][1:]),
            peer,
            True,
            all(run[0] for run in runs),
        )


def long_search():
    """A worst case that is almost flat along a surface inside the box."""
    p = [rp.Parameter(f"p{k}", 0, plus_minus=1) for k in range(3)]
    return rp.tf(1, [1, 2e-3 + (p[0] + p[1] * p[2] - 0.3 * p[1]) ** 2, 1])


def run():
    code = "import time, control; t = time.perf_counter(); "
    code += "import robustpoles; print(time.perf_counter() - t)"
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as in any installation
    seconds = min(
        float(subprocess.check_output([sys.executable, "-c", code], env=cached)) for _ in range(4)
    )
    yield Row("`import robustpoles` after `import control`", span(seconds), "", True, seconds < 0.2)
    from dask.distributed import Client

    alone, serial = timed(long_search().is_d_stable, method="mapping", time_limit=None)
    cluster = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with ProcessPoolExecutor(2) as pool, Client(**cluster) as client:
        for name, executor in (("a process pool", pool), ("Dask", client.get_executor())):
            list(executor.map(width, [rp.Margin(1, 1, None, True, "")] * 8))  # the workers import
            verdict, seconds = timed(
                long_search().is_d_stable, method="mapping", time_limit=None, executor=executor
            )
            peer = f"alone {span(serial)} ({serial / seconds:.1f}×)"
            yield Row(
                f"a long search on {name}, 2 workers",
                span(seconds),
                peer,
                bool(verdict) and bool(alone),
            )

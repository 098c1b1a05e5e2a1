"""Models that are built by an operation."""

import numpy as np

from . import models
from .models import coefficient, listed
from .source import text


def _plant(w, speed):
    den = models.denominator(w, speed, 2)
    return [coefficient(w, speed ** (len(den) - 1) * w.number(0.05, 1), 2)], den


def wired(w):
    """One loop, closed in each of the ways that there are."""
    speed = models.any_speed(w)
    num, den = _plant(w, speed)
    above, below = w.pick(([0.5], [1]), ([1, speed / 8], [1, 0]), ([2, speed], [1, 5 * speed]))
    w.define("G", f"rp.tf({listed(num)}, {listed(den)})" if w.chance(0.5) else _as_ss(num, den))
    w.define("C", f"ct.tf({above}, {below})")
    named = "rp.ss(G, inputs='u', outputs='y'), ct.tf(C, inputs='e', outputs='u')"
    junction = "ct.summing_junction(['r', '-y'], 'e')"
    forms = [
        "G.sensitivities(C)." + w.pick("S", "T", "PS", "CS", "Si", "Ti"),
        "rp.feedback(rp.series(C, G))",
        "rp.feedback(1, G * C)",
        "rp.feedback(rp.parallel(G * C, 0.5) - 0.5)",
        "rp.append(G, C).feedback(np.array([[0, 1], [-1, 0]]))[0, 0]",
        f"rp.interconnect([{named}, {junction}], inputs='r', outputs='y')",
    ]
    w.define("model", w.pick(*forms))


def _as_ss(num, den):
    return f"rp.ss(rp.tf({listed(num)}, {listed(den)}))"


def channels(w):
    """Two inputs and two outputs, of which one pair is closed through a gain."""
    n, dt = w.pick(1, 2, 3), w.pick(0, 1)
    A, B, C = w.stable_matrix(n, dt), w.matrix(n, 2) / 4, w.matrix(2, n) / 4
    D, entry = w.matrix(2, 2) / 4 * w.chance(0.5), np.zeros((n, n))
    entry[tuple(w.rng.integers(n, size=2))] = 1
    w.define("A", f"np.array({text(A)}) + np.array({text(entry)}) * ({w.parameter(0.1, 2)} - 0.1)")
    w.define("B, C, D", ", ".join(f"np.array({text(M)})" for M in (B, C, D)))
    w.define("g", coefficient(w, w.number(0.01, 0.5), 2))
    w.define("G", f"rp.ss(A, B, C, D, dt={dt}, inputs=['u0', 'u1'], outputs=['y0', 'y1'])")
    i, k = w.rng.integers(2, size=2).tolist()
    K = np.outer(np.eye(2)[k], np.eye(2)[i])
    forms = (
        f"G[{i}, {k}].feedback(g)",
        f"G['y{i}', ['u{k}']].sensitivities(g).Ti",
        f"G.feedback(g * np.array({text(K)}))",
        f"G.sensitivities(g * np.array({text(K)})).{w.pick('S', 'CS', 'Ti')}",
        "G.lft(-g)",
        "rp.lft(G[::-1, :], -g)",
    )
    w.define("model", w.pick(*forms))


def mass_matrix(w):
    """Two coupled masses, of which the first is on a spring."""
    unit = w.number(1e-6, 1e6)
    m = w.define("m", w.parameter(unit * w.number(1, 5), 2))
    w.define("h, u", f"{coefficient(w, unit * w.number(0.05, 0.8), 2)}, {unit}")
    w.define("M", f"np.array([[1, 0], [0, 0]]) * {m} + (1 - np.eye(2)) * h + np.diag([0, u])")
    w.define("K", f"u * np.array([[{w.number(0.3, 3)}, 0], [0, 0]])")
    w.define("F", f"np.hstack([-K[:, :1], -u * np.diag([{w.number(0.1, 2)}, {w.number(0.1, 2)}])])")
    w.define("top, rest", "np.eye(1, 3, 1), (np.ones((3, 1)), np.ones((1, 3)), 0)")
    E = "np.block([[np.eye(1), np.zeros((1, 2))], [np.zeros((2, 1)), M]])"
    forms = (
        "rp.ss(np.vstack([top, np.linalg.inv(M) @ F]), *rest)",
        "rp.ss(np.vstack([top, np.linalg.solve(M, F)]), *rest)",
        f"rp.ss(np.vstack([top, F]), *rest, E={E})",
    )
    w.define("model", w.pick(*forms))


def sampled(w):
    """A lag behind a hold, in a loop."""
    speed = models.any_speed(w)
    w.define("x, g", f"{coefficient(w, speed, 2)}, {coefficient(w, w.number(0.1, 3), 2)}")
    w.define("T", w.number(1e-4, 0.5) / speed)
    method = w.pick("zoh", "euler", "tustin")
    lag = w.pick("rp.tf(x, [1, x])", "rp.ss(-x, x, 1, 0)")
    w.define("model", f"rp.c2d({lag}, T, method={method!r}).feedback(g)")


def dead_time(w):
    speed, order = models.any_speed(w), w.pick(1, 1, 2, 3)
    delay = w.define("L", w.parameter(w.number(0.02, 1) / speed))
    num, den = _plant(w, speed)
    loop = f"rp.tf({listed(num)}, {listed(den)}) * rp.tf(*rp.pade({delay}, {order}))"
    w.define("model", f"({loop}).feedback(1)")


def linearised(w):
    """A pendulum that a torque holds at an angle."""
    w.define("k, r", f"{coefficient(w, w.number(0.5, 20), 2)}, {w.number(0.05, 3)}")
    w.define("q", w.parameter(w.number(0.1, 1.2), 2))
    w.define("f", "lambda t, x, u, p: [x[1], u[0] - p['k'] * np.sin(x[0]) - r * np.tanh(x[1])]")
    w.define("pendulum", "ct.nlsys(f, None, states=2, inputs=1)")
    w.define("model", "rp.linearize(pendulum, [q, 0], [k * np.sin(q)], params={'k': k})")


def fixed(w):
    """A model with one parameter fixed."""
    while len(w.parameters) < 2:
        w.lines, w.parameters = [], []
        w.pick(models.polynomial, models.state_space)(w)
    name, nominal = w.pick(*w.parameters)
    value = nominal * w.pick(1, 0.995, 1.005)
    w.define("model", f"model.fix({{{name!r}: {value!r}}})")

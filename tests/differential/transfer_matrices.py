"""Transfer matrices whose entries share poles, in loops that must move those poles.

A realisation with a state too many has a pole that no feedback moves, and one with a state too few
has lost one. Either shows only in a loop, so each plant here gets a controller.
"""

import numpy as np

from .models import listed
from .source import text

#: Poles that are this far apart are never taken to be the same.
APART = 2.0**-40


def _nested(rows):
    return listed(map(listed, rows))


def _variable(w, exact):
    """Define s. python-control rounds what it multiplies out, and `rp.tf` does not."""
    w.define("s", "rp.tf('s')" if exact else "ct.tf('s')")


def _entry(numerator, factors):
    return f"{numerator} / ({' * '.join(factors)})"


def _vector(entries, is_row):
    return f"rp.tf({_nested([entries] if is_row else [[x] for x in entries])})"


def _gain(w, values, is_column):
    """Return a matrix of gains with one uncertain factor."""
    K = np.reshape(values, (-1, 1) if is_column else (1, -1))
    return f"P('k', 1, percent={w.number(1, 60)}) * np.array({text(K)})"


def cascade(w):
    """Lags in series, with a sensor after each. They may be slow, clustered or repeated."""
    order = w.pick(3, 4, 4)
    speed = w.number(1e-6, 1e-4) if w.chance(0.8) else w.number(0.01, 1)
    step = w.pick(0, 1, 1, 1, w.number(1e-4, 0.1), w.number(0.1, 3))
    _variable(w, exact=w.chance(0.25))
    factors = [f"(s + {speed * (1 + step * k)!r})" for k in range(order)]
    is_row = w.chance(0.3)
    w.define("G", _vector([_entry(1, factors[: k + 1]) for k in range(order)], is_row))

    # For slow lags these gains are the coefficients of the loop. The last is near its limit.
    gains = np.poly([-w.number(0.5, 2) for _ in range(order)])[1:].round(2)
    gains[-1] *= w.number(1, 12)
    w.define("model", f"G.feedback({_gain(w, gains, is_row)})")
    w.define("region", "None")


def cancelled_integrator(w):
    """A controller with integral action, on a plant whose zero at the origin may hide it."""
    _variable(w, exact=w.chance(0.25))
    shared = f"(s + {w.number(0.05, 2)})"
    numerators = [w.pick("s", "s", "s", "1"), w.pick("1", "s")]
    entries = [_entry(x, [shared, f"(s + {w.number(1, 9)})"]) for x in numerators]
    is_row = w.chance(0.3)
    w.define("G", _vector(entries, is_row))
    controller = [f"(s + {w.number(0.2, 2)}) / s", repr(w.number(0.02, 0.5))]
    w.define("K", f"{w.parameter(w.number(0.2, 2))} * {_vector(controller, not is_row)}")
    w.define("model", "G.feedback(K)")
    w.define("region", "None")


def twins(w):
    """Two entries whose unstable poles are the same, or all but. No small gain moves both."""
    dt = w.pick(0, 0, 1)
    pole = w.pick(1.0, 1.25, 1.5) if dt else 2.0 ** w.pick(0, 0, -17, 10)
    other = pole * (1 + w.pick(0, APART, -APART, 8 * APART))
    nums = [[f"[{pole}]"], [f"[{w.pick(1, 2) * pole}]"]]
    dens = [[f"[1, {-pole!r}]"], [f"[1, {-other!r}]"]]
    is_row = w.chance(0.5)
    if is_row:
        nums, dens = ([sum(grid, [])] for grid in (nums, dens))
    plant = w.pick("rp.tf({}, {}, {})", "rp.ss(ct.tf({}, {}, {}))")
    w.define("G", plant.format(_nested(nums), _nested(dens), dt))
    gain = 0.4 if dt else w.number(1.5, 4)
    w.define("model", f"G.feedback({_gain(w, [gain, gain], is_row)})")
    w.define("region", "None")


def spellings(w):
    """Entries that share an unstable pole or an integrator, each typed in its own way."""
    _variable(w, exact=True)
    a = w.define("a", f"P('a', {w.number(0.6, 1.9)}, percent={w.number(1, 20)})")
    shared = w.pick(
        ["s"],
        ["(s - 0.5)", "(2 * s - 1)"],
        [f"({a} * s - 1)", f"(s - 1 / {a})"],
        [f"(s - {a})", f"(s / {a} - 1)"],
    )
    lag = f"(s + {w.number(2.1, 9)})"
    numerators = ["1", "2", a, f"np.cos({a} / 2)", f"np.exp(-{a})"]

    def entry(*factors):
        return _entry(w.pick(*numerators), factors)

    # The residue at the shared pole has rank one, so that the pole has one state.
    top = [entry(shared[0], *[lag] * w.chance(0.5)), entry(shared[-1])]
    bottom = w.pick([], [[entry(lag), w.pick("0", "1", entry(lag))]])
    rows = [top, *bottom]
    K = np.array([[1, 0], [w.number(4, 12), 0]])[:, : len(rows)]
    if w.chance(0.5):
        rows = list(zip(*rows))
        K = K.T
    w.define("model", f"rp.tf({_nested(rows)}).feedback(np.array({text(K)}))")
    w.define("region", "None")

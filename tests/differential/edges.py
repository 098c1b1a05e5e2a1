"""Families that reach the boundary exactly, where one rounding on the way in changes the verdict.

"unknown" is a fair answer there. So half of them end clearly short of it or past it, and can be
decided.
"""

from .models import listed


def _vanishing(w, coefficient):
    """Define a model that fails where this coefficient is zero or less."""
    within_a_rounding = w.pick("", "", "", " + 1e-30")
    coefficient = f"({coefficient})" + w.pick(within_a_rounding, w.pick(" + 1e-6", " - 1e-6"))
    forms = (
        f"rp.tf(1, [1, {coefficient}])",
        f"rp.tf(1, [1, {coefficient}, {w.number(0.1, 10)}])",
        f"rp.ss([[0, 1], [-({coefficient}), -{w.number(0.1, 10)}]])",
        f"rp.tf(1, [1, {coefficient} - 1], 1)",
    )
    w.define("model", w.pick(*forms))
    w.define("region", "None")


def range_end(w):
    """The end of a range that is given by `percent` or `plus_minus` is the boundary."""
    nominal = w.number(1e-3, 0.9)
    percent = w.number(1, 90)
    spread = nominal * w.number(0.01, 0.9)
    declared, coefficient = w.pick(
        ("percent=100", "c"),
        ("percent=100", f"{2 * nominal!r} - c"),
        ("percent=50", f"c - {nominal / 2!r}"),
        (f"percent={percent}", f"(c - {nominal}) / {nominal} + ({percent} + 0 * c) / 100"),
        (f"plus_minus={spread!r}", f"c - {nominal} + {spread!r}"),
        (f"plus_minus={spread!r}", f"{nominal} - c + {spread!r}"),
    )
    w.define("c", f"P('c', {nominal}, {declared})")
    _vanishing(w, coefficient)


def function_end(w):
    """A function takes a rational value at the end of a range, and that is the boundary."""
    decades = w.pick(1, 2, 3, 6)
    radians = w.pick("np.deg2rad(p)", "np.radians(p)")
    coefficient, low, high = w.pick(
        (f"1 - np.log10(p) / {decades}", 1, 10**decades),
        (f"np.log10(p) - {decades}", 10**decades, 5 * 10**decades),
        (f"np.cos({radians})", 10, 90),
        (f"np.sin({radians})", 100, 180),
        (f"np.cos({radians}) - 0.5", 0, 60),
        (f"np.sin({radians}) - 0.5", 30, 80),
        (f"0.5 - np.sin({radians})", 0, 30),
        w.pick(
            ("np.log(p)", 1, 2),
            ("np.sqrt(p) - 1.5", 2.25, 4),
            ("1.25 - np.hypot(p, 0.75)", 0.25, 1),
            ("np.sinh(p)", 0, 0.5),
            ("1 - np.exp(-p)", 0, 1),
        ),
    )
    nominal = low + (high - low) * w.number(0.2, 0.8)
    w.define("p", f"P('p', {nominal!r}, bounds=({low}, {high}))")
    _vanishing(w, coefficient)


def conserved(w):
    """Tanks in a row, as a polytope. Without a leak, their total is a pole at 0 or at 1."""
    tanks = w.pick(3, 3, 4)
    dt = w.pick(0, 0, 1)

    # Each pipe moves a share of the difference between its two tanks.
    entries = [["0"] * tanks for _ in range(tanks)]
    for k in range(tanks - 1):
        flow = w.number(0.05, 0.3)
        if k == 0 or w.chance(0.4):
            bounds = flow * w.number(0.5, 0.9), flow * w.number(1.1, 1.5)
            flow = w.define(f"g{k}", f"P('g{k}', {flow}, bounds={bounds})")
        else:
            flow = f"({flow} + 0 * g0)"  # an expression, so that Python rounds no sum of two
        for i, j in (k, k + 1), (k + 1, k):
            entries[i][j] = flow
            entries[i][i] += f" - {flow}"
    entries[0][0] += w.pick("", "", "", f" - {w.number(1e-3, 0.1)}")
    for i in range(tanks):
        entries[i][i] += f" + {dt}"
    w.define("model", f"rp.ss({listed(map(listed, entries))}, dt={dt}).to_polytope()")
    w.define("region", "None")

"""Models as users type them. Each function defines `model`."""

import numpy as np

from .source import text


def coefficient(w, size, most=3):
    """Return an expression that is near `size` at the nominal member."""
    kind = w.pick("number", "plain", "plain", "product", "quotient", "square", "valley", "function")
    if kind == "number" and w.parameters:
        return repr(size)
    if kind in ("number", "plain"):
        return w.parameter(size, most)
    x = w.parameter(1.0, most)
    if kind == "product":
        return f"{x} * {w.parameter(size, most)}"
    if kind == "quotient":
        y = w.parameter(1.0, most)
        return f"{size!r} * " + w.pick(f"{x} / {y}", f"2 / ({x} + {y})", f"1 / {x}**2")
    if kind == "square":
        return f"{size!r} * " + w.pick(f"{x}**2", f"{x} * (2 - {x})", f"({x}**3 + 1) / 2")
    if kind == "valley":  # it fails, if at all, in the middle of a range
        floor = w.pick(1, -1) * w.number(1e-5, 1e-2)
        return f"{size!r} * (({x} - {w.number(1.3, 2.5)})**2 + {floor})"
    forms = ("np.sin({})", "np.cos({})", "np.tan({} / 2)", "np.arctan({})", "np.tanh({})")
    forms += ("np.exp(-{})", "np.log(1 + {})", "np.sqrt({})", "{}**1.5")
    return f"{size!r} * " + w.pick(*forms).format(x)


def denominator(w, speed, most=3):
    omega = speed * w.number(0.3, 3)
    if w.chance(0.5):
        return ["1", coefficient(w, omega, most)]
    damping = coefficient(w, 2 * omega * w.number(0.003, 1), most)
    return ["1", damping, coefficient(w, omega**2, most) if w.chance(0.5) else repr(omega**2)]


def listed(entries):
    return "[" + ", ".join(entries) + "]"


def any_speed(w):
    return w.pick(1.0, 1.0, 1.0, w.number(1e-6, 1e9))


def polynomial(w):
    speed = any_speed(w)
    nominal = np.poly([-speed * w.number(0.2, 5) for _ in range(w.pick(1, 2, 3, 4))]).tolist()
    entries = [coefficient(w, c) if w.chance(0.6) else repr(c) for c in nominal[:-1]]
    w.define("model", f"rp.tf(1, {listed([*entries, coefficient(w, nominal[-1])])})")


def chain(w):
    """Factors in series or in parallel, whose gains may cancel."""
    speed, factors = any_speed(w), []
    for _ in range(w.pick(2, 3, 4)):
        den = listed(denominator(w, speed))
        x = w.pick(*w.parameters)[0]
        gain = w.pick("1", "1", x, f"1 / {x}", f"1 / {x}**2")
        factors.append(f"rp.tf({gain}, {den})")
    joined = w.pick(" * ", " * ", " + ").join(factors)
    if w.chance(0.3):
        joined = w.pick("rp.series", "rp.parallel", "rp.append") + f"({', '.join(factors)})"
    w.define("model", joined)


def hidden_valley(w):
    """A resonance that loses its damping inside a range, while a slow lag misleads a search."""
    x = w.define("n", f"P('n', 1, bounds=({w.number(0.3, 0.9)}, {w.number(2.6, 4)}))")
    floor = w.pick(1, -1, -1) * w.number(1e-4, 0.03)
    damping = f"{w.number(2, 20)} * ({x} - {w.number(1.8, 2.6)})**2 + {floor}"
    gain = w.pick("1", x, f"1 / {x}", f"1 / {x}**2", f"1 / {x}**2")
    lags = [f"P({name!r}, {w.number(0.5, 2)}, percent=5)" for name in w.pick("a", "ab", "ab")]
    factors = [f"rp.tf(1, [1, {lag}])" for lag in map(w.define, "ab", lags)]
    factors += [f"rp.tf({gain}, [1, {damping}, 1])", f"rp.tf(1, [1, {w.number(0.01, 0.2)}])"]
    w.define("model", " * ".join(factors))


def loop(w, most=3):
    """A plant under feedback, perhaps with feedthrough, a dead time or a complex block."""
    speed = any_speed(w)
    den = denominator(w, speed, most)
    gain = coefficient(w, speed ** (len(den) - 1) * w.number(0.05, 2), most)
    num = [w.parameter(w.number(0.05, 0.9), most), *["0"] * (len(den) - 2)] * w.chance(0.3)
    plant = f"rp.tf({listed([*num, gain])}, {listed(den)})"
    extra = w.pick("none", "lag", "cancel", "delay", "block")
    if extra == "lag":
        plant += f" * rp.tf(1, [{coefficient(w, w.number(0.01, 1) / speed, most)}, 1])"
    elif extra == "cancel":
        x = w.pick(*w.parameters)[0]
        plant = f"rp.tf({x}, [{0.1 / speed}, 1]) * {plant} * rp.tf(1 / {x}, [{0.02 / speed}, 1])"
    elif extra == "delay":
        plant += f" * rp.tf(*rp.pade({w.parameter(0.2 / speed, most)}, {w.pick(1, 2)}))"
    elif extra == "block" and most > 1:
        weight = f"ct.tf([{w.number(0.1, 1)}, {speed * 0.1}], [1, {speed}])"
        plant += f" * (1 + rp.NormBounded('D', 1, {w.number(0.1, 1)}) * {weight})"
    w.define("plant", plant)
    controller = w.pick(
        "1", f"ct.tf([1, {speed / 4}], [1, 0])", f"ct.tf([2, {speed}], [1, {5 * speed}])"
    )
    w.define("model", f"plant.feedback({controller})")
    if w.chance(0.3):
        wired = f"[rp.ss(plant), ct.ss({controller if controller != '1' else 'ct.tf(1, 1)'})]"
        links = "[[(0, 0), (1, 0, -1)], [(1, 0), (0, 0)]], inplist=[(0, 0)], outlist=[(0, 0)]"
        w.define("model", f"rp.interconnect({wired}, connections={links})")


def one_parameter(w):
    if w.chance(0.5):
        return loop(w, most=1)
    return state_space(w, most=1)


def mechanics(w):
    """A mass on a spring, in SI units of any size; typed in several ways, and perhaps sampled."""
    mass, omega = w.number(1e-9, 1e6), any_speed(w)
    m, k = w.parameter(mass), coefficient(w, mass * omega**2)
    c = coefficient(w, mass * omega * w.number(0.01, 2))
    plain = f"rp.ss([[0, 1], [-({k}) / {m}, -({c}) / {m}]], [[0], [1 / {m}]], [[1, 0]], 0)"
    forms = [plain, f"rp.PolyMatrix([{m}, {c}, {k}])"]
    if w.chance(0.7):
        E = f"[[1, 0], [0, {m}]]"
        forms.append(f"rp.ss([[0, 1], [-({k}), -({c})]], [[0], [1]], [[1, 0]], 0, E={E})")
        method = w.pick("zoh", "tustin", "tustin", "euler", "euler")
        forms.append(f"rp.c2d({plain}, {w.number(1e-4, 0.5) / omega}, method={method!r})")
    w.define("model", w.pick(*forms))


def state_space(w, most=3):
    """Expressions among the entries, and states in units of any size."""
    n, dt = w.pick(2, 2, 3, 4), w.pick(0, 0, 1)
    A, units = w.stable_matrix(n, dt), 10.0 ** (w.rng.integers(-6, 7, n) * w.chance(0.3))
    entries = [[repr(x) for x in row] for row in (A * units / units[:, None]).tolist()]
    for _ in range(w.pick(1, 2, 3)):
        i, k = w.rng.integers(n, size=2)
        size = float(w.number(0.05, 0.5) * units[k] / units[i])
        entries[i][k] += f" + ({coefficient(w, size, most)} - {size!r})"
    B, C = text(w.matrix(n, 1, False) / units[:, None]), text(w.matrix(1, n, False) * units)
    w.define("A, B", f"{listed(map(listed, entries))}, {B}")
    w.define("model", f"rp.ss(A, B, {C}, 0, dt={dt})")


def to_control(w):
    """`states` is the same plant with its states as outputs."""
    state_space(w, most=2)
    w.define("states", "rp.ss(A, B, np.eye(len(B)), 0, dt=model.dt)")


def fast_sampling(w):
    """Repeated and clustered poles next to 1."""
    dt, speed = w.number(1e-5, 1e-2), w.number(0.5, 5)
    speeds = [speed * w.pick(1, 1, 1.001, 2, 5) for _ in range(w.pick(2, 3, 4))]
    lags = [f"rp.tf({x * dt!r}, [1, {x * dt - 1!r}], {dt})" for x in speeds]
    w.define("model", f"({w.parameter(w.number(0.2, 3))} * {' * '.join(lags)}).feedback(1)")


def transfer_matrix(w):
    """Entries whose poles are close, or shared; one of them may be on or just past the boundary."""
    dt = w.pick(0, 0.01, 1e-4)
    step, gain, nums, dens = (
        w.pick(1e-5, 1e-4, 1e-3, 1.0 if not dt else 0.01),
        w.parameter(1.0),
        [],
        [],
    )
    for _ in range(w.pick(2, 3)):
        rates = w.rng.choice([1, 2, 5, 10, 20], w.pick(1, 1, 3, 4), replace=False)
        if len(rates) == 1 and w.chance(0.4):
            rates = [w.pick(0, -1, -20)]
        dens.append(f"np.poly({text([bool(dt) - step * rate for rate in rates])})")
        nums.append("[1]")
    row = w.chance(0.5)

    def nested(entries):
        return f"[{listed(entries)}]" if row else listed(f"[{x}]" for x in entries)

    certain = f"rp.ss(ct.tf({nested(nums)}, {nested(dens)}, {dt})) * {gain}"
    w.define(
        "model", w.pick(certain, f"rp.tf({nested([f'[{gain}]', *nums[1:]])}, {nested(dens)}, {dt})")
    )


def interval_matrix(w):
    n, dt = w.pick(2, 3), w.pick(0, 1)
    A, size = w.stable_matrix(n, dt), w.number(0.02, 0.5)
    if w.chance(0.5):
        spread = np.zeros(n * n)
        spread[w.rng.integers(n * n, size=3)] = size
        ends = (text(A + k * spread.reshape(n, n)) for k in (-1, 2))
        w.define("model", f"rp.IntervalMatrix({', '.join(ends)}, nominal={text(A)}, dt={dt})")
        return
    ranks = [w.pick(1, n) for _ in range(w.pick(1, 2, 3))]
    directions = text([w.matrix(n, k) @ w.matrix(k, n) for k in ranks])
    bounds = [(-size / 4, size / 3)] * len(ranks)
    w.define("model", f"rp.IntervalMatrix.affine({text(A)}, {directions}, {bounds}, dt={dt})")


def polytope(w):
    n, dt = w.pick(1, 2, 2, 3), w.pick(0, 1)
    A, size = w.stable_matrix(n, dt), w.number(0.01, 0.3)
    vertices = text([A + size * w.matrix(n, n) for _ in range(w.pick(2, 2, 3))])
    w.define("model", f"rp.PolytopeUncertainty({vertices}, dt={dt})")


def polynomial_matrix(w):
    """Two masses, of which one may be missing."""
    k, c = coefficient(w, w.number(0.3, 3)), coefficient(w, w.number(0.05, 1))
    M = f"[[{w.parameter(w.number(0.1, 10))}, 0], [0, {w.pick(0, 1, 1e-6)}]]"
    K = f"[[1 + {k}, -({k})], [-({k}), {k}]]"
    w.define("model", f"rp.PolyMatrix([{M}, [[{c}, 0], [0, {w.number(0.1, 2)}]], {K}])")


def one_block(w):
    """A plant for a radius. Its peak may be just above the norm of D, or at an end of the curve."""
    n, m, p, dt = w.pick(1, 2, 3, 3, 4), w.pick(1, 1, 2), w.pick(1, 2), w.pick(0, 1)
    whole, speed = w.chance(0.6), 1 if dt else any_speed(w)
    A, B, C = w.stable_matrix(n, dt) * speed, w.matrix(n, m, whole) * speed, w.matrix(p, n, whole)
    D = w.matrix(p, m, whole) * w.pick(0, 1, 1, w.number(3, 1e4))
    real = m * p == 1 and w.chance(0.3)
    blocks = f"[rp.NormBounded('D', {(m, p)}, field={'real' if real else 'complex'!r})]"
    matrices = ", ".join(map(text, (A, B, C, D)))
    w.define("model", f"rp.LFTUncertainty({matrices}, blocks={blocks}, dt={dt})")


def repeated_poles(w):
    """A plant for a radius whose eigenvectors are of no use, with a flat gain."""
    n, p, dt = w.pick(2, 3, 3), w.pick(1, 2), w.pick(0, 1)
    A = np.eye(n, k=1) - np.eye(n) * (w.pick(0, 0, 0.5) if dt else w.pick(1, 2))
    B, C, D = w.matrix(n, 1, True), w.matrix(p, n, True), w.matrix(p, 1, True) * w.pick(1, 1, 5)
    w.define("model", f"rp.LFTUncertainty({', '.join(map(text, (A, B, C, D)))}, dt={dt})")


def low_peak(w):
    """Two mixtures of (s^2 + a s + b, e s) / (s + 1)^2, whose gain overshoots D by very little."""
    b, speed, share = w.number(0.05, 0.9), any_speed(w), w.number(0.1, 0.9)
    a, e = np.sqrt((2 + 2 * b + w.number(1e-2, 1)) * np.array([share, 1 - share]))
    x, y = w.number(0.1, 30), w.number(0.1, 30)
    A, B = speed * (np.eye(2, k=1) - np.eye(2)), [[0], [speed]]
    C = np.array([[x, -y], [y, x]]) @ [[b - a + 1, a - 2], [-e, e]]
    w.define("model", f"rp.LFTUncertainty({', '.join(map(text, (A, B, C, [[x], [y]])))})")


def _near_the_edge(w):
    """Return the source of a plant with a pole so near the boundary that rounding counts."""
    n, dt, gap = w.pick(2, 2, 3), w.pick(0, 1), w.number(1e-15, 1e-6)
    A = w.matrix(n, n, False)
    poles = np.linalg.eigvals(A)
    A = A / np.abs(poles).max() * (1 - gap) if dt else A - (poles.real.max() + gap) * np.eye(n)
    matrices = A, gap * w.matrix(n, 2, False), w.matrix(2, n, False) / 2
    return f"{', '.join(map(text, matrices))}, dt={dt}"


def thin_radius(w):
    w.define("model", f"rp.LFTUncertainty({_near_the_edge(w)})")
    w.define("region", "None")


def thin_margin(w):
    p, q = (f"P({name!r}, 0, plus_minus=1)" for name in "pq")
    blocks = w.pick(f"{p}, {q}", f"({p}, 2)", f"{p}, rp.NormBounded('d', 1)")
    w.define("model", f"rp.LFTUncertainty({_near_the_edge(w)}, blocks=[{blocks}])")
    w.define("region", "None")


def mixed(w):
    """Real parameters and one complex block around a plant."""
    n, size, reals, dt = w.pick(2, 3), w.pick(1, 1, 2), w.pick(1, 2), w.pick(0, 1)
    k = size + reals
    matrices = (
        w.stable_matrix(n, dt),
        w.matrix(n, k),
        w.matrix(k, n),
        w.matrix(k, k) * w.pick(0, 0.2),
    )
    blocks = [f"P('p{i}', 0, plus_minus={w.number(0.01, 0.3)})" for i in range(reals)]
    blocks.append(f"rp.NormBounded('D', {size}, {w.number(0.01, 0.3)})")
    source = ", ".join(map(text, matrices))
    w.define("model", f"rp.LFTUncertainty({source}, blocks={listed(blocks)}, dt={dt})")


def open_loop(w):
    """A plant for a root locus, and a region with an edge that a zero may reach or just miss."""
    decay = w.number(0.3, 3)
    edge = decay * (1 + w.pick(-1, 1) * w.number(1e-5, 0.5))
    zero = w.define("z", f"P('z', {2 * decay}, bounds=({edge!r}, {3 * decay}))")
    num = w.pick(f"[1, {zero}]", f"[1, {zero}]", f"[1, {edge!r}]", f"[{zero}]")
    poles = [-decay * w.pick(0, -0.5, w.number(1.2, 9), 5) for _ in range(w.pick(1, 1, 2, 3))]
    w.define("model", f"rp.tf({num}, {text(np.poly(poles))})")
    specs = f"R.from_specs(min_decay={decay}, min_damping={w.number(0.1, 0.8)})"
    plain = "None", f"R.left_half_plane({decay})", f"R.disc({-9 * decay}, {8 * decay})"
    w.define("region", w.pick(specs, specs, *plain))

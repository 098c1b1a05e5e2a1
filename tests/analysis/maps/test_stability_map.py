import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import control as ct
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given

import robustpoles as rp
from robustpoles.analysis.maps import atlas
from robustpoles.results.tiles import Side
from tests.analysis.maps.families import RandomFamily, all_regions, shapes, system
from tests.support import R, seeds

KP, KI = rp.Tunable("kp", 1, bounds=(0, 10)), rp.Tunable("ki", 0.5, bounds=(0, 3))
X, Y = rp.Parameter("x", 1, bounds=(0, 4)), rp.Parameter("y", 1, bounds=(0, 4))
Z = rp.Parameter("z", 1, percent=10)


def pi_loop(gain=1, kp=KP, ki=KI):
    return (rp.tf(gain, [1, 3, 3, 1]) * rp.tf([kp, ki], [1, 0])).feedback()


def routh_of_pi(kp, ki):
    """Positive where s^4 + 3 s^3 + 3 s^2 + (1 + kp) s + ki is Hurwitz."""
    return np.minimum((8 - kp) * (1 + kp) - 9 * ki, ki)


def check(found, margin, resolution=0.01):
    """`margin(x, y)` is positive where every member is safe. Try the corners of the polygons."""
    assert found.converged
    assert found.fractions["unknown"] <= resolution
    assert sum(found.fractions.values()) == pytest.approx(1)
    for status, sign in (("stable", 1), ("unstable", -1)):
        corners = [M + 1e-7 * (M.mean(axis=0) - M) for M in found.polygons(status)]
        assert (sign * margin(*np.vstack(corners).T) >= 0).all()
    low, high = np.transpose(list(found.bounds.values()))
    points = np.random.default_rng(0).uniform(low, high, (150, 2))
    statuses, safe = np.array([found.status(point) for point in points]), margin(*points.T) > 0
    assert not (statuses == np.where(safe, "unstable", "stable")).any()
    assert (statuses == "unknown").mean() <= 3 * resolution + 0.02


def mapped(model, region=None, over=("x", "y"), **options):
    return model.stability_map(region, over=over, time_limit=None, **options)


def test_rouths_conditions_of_a_pi_loop():
    found = mapped(pi_loop(), over=("kp", "ki"), resolution=1e-3)
    check(found, routh_of_pi, 1e-3)
    area = (64 + 7 * 32 - 512 / 3) / 9 / 30
    assert found.fractions["stable"] <= area <= 1 - found.fractions["unstable"]
    assert found.status({"kp": 3, "ki": 0}) != "stable"
    assert found.status({"kp": 11}) == "unknown"


def test_a_point_is_unstable_if_some_gain_fails_there():
    model = pi_loop(Z)
    found = mapped(model, over=(KP, KI))
    check(found, lambda kp, ki: np.minimum(*(routh_of_pi(g * kp, g * ki) for g in (0.9, 1.1))))
    assert routh_of_pi(3, 2.2) > 0
    witness = found.witness((3, 2.2))
    assert (witness.values["kp"], witness.values["ki"]) == pytest.approx((3, 2.2))
    assert routh_of_pi(3 * witness.values["z"], 2.2 * witness.values["z"]) < 0
    assert found.witness() is None


def test_the_worst_value_may_lie_inside_its_range():
    model = rp.tf(1, [1, X - Y + 300 * (Z - 0.95 - Y / 40) ** 2, 1])
    check(mapped(model), lambda x, y: x - y)


@pytest.mark.parametrize("region", [None, R.hyperbola(1e-12, 1e-9)], ids=["routh", "discs"])
def test_a_tiny_island_is_never_called_stable(region):
    model = rp.tf(1, [1, ((X - 1.3) ** 2 + (Y - 2.9) ** 2 - 1e-8) / 20, 1])
    found = mapped(model, region)
    assert found.converged
    assert found.status((1.3, 2.9)) != "stable"
    assert found.status((3, 1)) == "stable"


def test_a_small_island_is_found_and_marked_and_no_specks_are_left():
    found = mapped(rp.tf(1, [1, (X - 1.3) ** 2 + (Y - 2.9) ** 2 - 9e-4, 1]))
    assert found.status((1.3, 2.9)) == "unstable"
    assert found.fractions["unknown"] < 1e-3
    assert "over 99.9% stable" in repr(found)
    marks = found.plot().axes[0, 0].lines[0].get_xydata()
    assert np.abs(marks - [1.3, 2.9]).max() < 0.03


def test_a_model_of_thirty_states():
    """One pole is y z - x, and the others stay at a decay of 1."""
    skew = np.random.default_rng(0).normal(size=(29, 29))
    A = np.block([[Y * Z - X, np.zeros((1, 29))], [np.zeros((29, 1)), skew - skew.T - np.eye(29)]])
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(30, 30)))[0]
    found = mapped(system(turn @ A @ turn.T), resolution=0.15)
    check(found, lambda x, y: x - 1.1 * y, 0.15)


def second_order_margin(region):
    def margin(x, y):
        root = np.sqrt(x * x - 4 * y + 0j)
        return (region.contains((-x + root) / 2) & region.contains((-x - root) / 2)) - 0.5

    return margin


@pytest.mark.parametrize(
    "region",
    [
        R.from_specs(settling_time=8, overshoot=20),
        R.ellipse(-1.5, 1.4, 1.2),
        R.parabola(0.1, 1),
        R.disc(-0.8, 1) | R.disc(-2, 1.2),
        R.left_half_plane(0.1) & ~R.disc(-1, 0.4),
    ],
    ids=repr,
)
def test_regions(region):
    check(mapped(rp.tf(1, [1, X, Y]), region), second_order_margin(region))


def closed_forms():
    """Yield models with a function that is positive where all their members are stable."""
    disc, block = rp.NormBounded("d", (1, 1), radius=0.5), rp.NormBounded("D", (1, 2), radius=0.5)
    yield "complex scalar", system(Y - X + disc), lambda x, y: x - y - 0.5
    yield "matrix block", system(Y - X + block @ np.array([[0.6], [0.8]])), lambda x, y: x - y - 0.5
    polytope = rp.PolytopeUncertainty([ct.ss(-a, 1, 1, 0) for a in (0.5, 1, 2)])
    yield "polytope", polytope.feedback(X - Y), lambda x, y: x - y + 0.5
    P = rp.PolyMatrix([np.eye(2), X * np.eye(2), np.eye(2) + Y * Z * np.array([[0, 1], [-1, 0]])])
    yield "polynomial matrix", P, lambda x, y: x - 1.1 * y
    yield (
        "lost degree",
        rp.tf(1, [X - 1, Y, 1, Z]),
        lambda x, y: np.minimum(x - 1, y - 1.1 * (x - 1)),
    )
    model = rp.tf(1, [1, np.sin(X) + np.sqrt(Y) - Z, np.exp(-Y)])
    yield "functions", model, lambda x, y: np.sin(x) + np.sqrt(y) - 1.1
    sampled = (rp.c2d(rp.tf(Z, [1, X + 0.1]), 1) * Y).feedback()
    yield "sampled", sampled, lambda x, y: (x + 0.1) / np.tanh((x + 0.1) / 2) - 1.1 * y
    fast = (rp.c2d(rp.tf(1, [1, 2, X, 0]), 1e-7) * Y).feedback()
    yield "sampled fast", fast, lambda x, y: 2 * x - y
    held = (rp.c2d(rp.ss(-1, 1, 1, 0), 1) * (X - Y)).feedback()
    yield "a constant hold", held, lambda x, y: np.minimum(x - y + 1, 1 / np.tanh(0.5) - x + y)
    repeated = (
        rp.tf(1, np.poly(-np.ones(6))) * rp.tf(1, [1, X - 1, Y - Z]) * rp.tf(1, [1, X - 1, 1])
    )
    yield "repeated poles", repeated, lambda x, y: np.minimum(x - 1, y - 1.1)
    many = sum(rp.Parameter(f"q{k}", 0, plus_minus=0.05) for k in range(8))
    yield "many others", rp.tf(1, [1, X - Y + many, 1]), lambda x, y: x - y - 0.4


@pytest.mark.parametrize("case", list(closed_forms()), ids=lambda case: case[0])
def test_models(case):
    name, model, margin = case
    resolution = 0.1 if name in ("matrix block", "many others") else 0.01
    slack = 1e-5 * (name == "sampled fast")  # its boundary is that of continuous time only so far
    found = mapped(model, resolution=resolution)
    check(found, lambda x, y: np.where(np.abs(margin(x, y)) < slack, 0, margin(x, y)), resolution)


def test_a_map_closes_although_its_search_sees_no_poles(monkeypatch):
    monkeypatch.setattr(
        atlas.Worst, "climbed", lambda self, points, x, _: self.members(points, x[:, 0])
    )
    found = mapped(rp.tf(1, [1, X - 1, Y - Z]))
    check(found, lambda x, y: np.minimum(x - 1, y - 1.1))


def test_slow_provers_are_spared_by_one_cut_for_all_the_others(monkeypatch):
    monkeypatch.setattr("robustpoles.analysis.maps.others._SLOW", 0)
    monkeypatch.setattr(atlas.ByProvers, "prove", lambda self, tiles, k: np.zeros(len(k), bool))
    monkeypatch.setattr(atlas, "MOST_OTHER_AXES", 0)
    for name, model, margin in closed_forms():
        if name in ("complex scalar", "polytope", "many others"):
            check(mapped(model, resolution=0.45), margin, 0.45)


def test_an_interval_matrix():
    model = rp.IntervalMatrix([[-3, 0], [0.5, -1]], [[1, 3], [1, -1]])
    check(mapped(model, over=list(model.elements)[:2]), lambda a, b: -a - b)


@given(seeds, shapes, all_regions)
def test_no_member_contradicts_the_map(seed, shape, region):
    family = RandomFamily(seed, shape, order=2)
    found = mapped(family.model, region, resolution=0.1)
    assert found.converged
    for point in family.rng.uniform(-1, 1, (12, 2)):
        if found.status(point) == "stable":
            assert family.is_safe([[*point, z] for z in np.linspace(-0.2, 0.2, 9)], region).all()
        elif found.status(point) == "unstable":
            z = found.witness(point).values["z"]
            assert abs(z) <= 0.2
            assert not family.is_safe([[*point, z]], region)[0]


@pytest.mark.parametrize(
    "model",
    [
        (rp.tf([Z, 0], [1, 3, 3, 1]) * rp.tf([X, Y], [1, 0])).feedback(),
        rp.tf(1, [1, 0, X + Y + Z]),
        rp.ss(np.diag(-np.arange(30.0)), np.ones((30, 1)), np.ones((1, 30)), 0)
        * rp.tf(1, [1, X, Y]),
    ],
    ids=["a zero cancels the integrator", "no damping", "an integrator in a large model"],
)
def test_a_pole_that_stays_on_the_boundary_fails_everywhere(model):
    assert mapped(model).fractions["unstable"] == 1
    assert model.failure_probability().lower == 1


def test_a_fixed_pole_that_rounds_to_the_boundary_is_no_failure():
    nearly_one = rp.ss(1, 1, 1, 0, dt=1).feedback(0 * Z + 1e-20)
    found = (nearly_one * rp.tf(1, [1, X + Y - 4], dt=1)).stability_map(
        over=("x", "y"), time_limit=2
    )
    assert found.status((2, 2)) != "unstable"


def test_at_the_time_limit_the_map_is_true():
    for limit in (0, 0.3):
        with pytest.warns(rp.TimeLimitWarning):
            found = pi_loop(Z).stability_map(over=("kp", "ki"), resolution=1e-9, time_limit=limit)
        assert not found.converged
        assert found.status((3, 2.2)) != "stable"
        assert found.status((3, 1)) != "unstable"
        assert "not converged" in repr(found)


def test_when_memory_is_full_the_map_is_true(monkeypatch):
    monkeypatch.setattr(atlas, "MOST_NUMBERS", 3000)
    found = mapped(pi_loop(Z), over=("kp", "ki"), resolution=1e-9)
    assert not found.converged
    assert len(found.polygons()) < 400
    kp, ki = np.vstack(found.polygons()).T
    assert (routh_of_pi(1.1 * kp, 1.1 * ki) > -1e-9).all()


def test_a_false_proof_is_discarded(monkeypatch):
    def all_safe(self, x, sizes):
        return honest(self, x, sizes)._replace(safe=np.full(len(sizes), np.inf))

    honest = atlas.Cutter._cuts
    monkeypatch.setattr(atlas.Cutter, "_cuts", all_safe)
    with pytest.warns(rp.DiscardedProofWarning):
        assert mapped(pi_loop(), over=("kp", "ki")).fractions["unknown"] == 1


@pytest.mark.parametrize("processes", [False, True], ids=["threads", "processes"])
def test_executors(processes, monkeypatch):
    monkeypatch.setattr(atlas.Cutter, "batch", lambda self, axes: 2)
    pool = ProcessPoolExecutor(1, get_context("spawn")) if processes else ThreadPoolExecutor(2)
    tasks, submit = [], pool.submit
    monkeypatch.setattr(pool, "submit", lambda *task: tasks.append(task) or submit(*task))
    with pool:
        found = mapped(rp.tf(1, [1, np.sqrt(X) - Y * Z, 1]), executor=pool)
        assert tasks
        tasks.clear()
        chance = rp.tf(1, [1, X * X - Y * Z, 1]).failure_probability(
            rtol=0.01, executor=pool, time_limit=None
        )
        assert tasks
    check(found, lambda x, y: np.sqrt(x) - 1.1 * y)
    assert chance.converged
    assert chance.lower <= 1 / 3 * (1.1**1.5 - 0.9**1.5) / 0.3 <= chance.upper


def test_progress(monkeypatch, capsys):
    monkeypatch.setattr("robustpoles.clock._BAR_AFTER", 0)
    mapped(pi_loop(), over=("kp", "ki"), progress=True)
    assert "searching" in capsys.readouterr().err
    rp.tf(1, [1, X - Y, 1]).failure_probability(progress=True)
    assert "searching" in capsys.readouterr().err


def test_the_result_pickles_and_prints():
    found = pickle.loads(pickle.dumps(mapped(pi_loop(Z), over=("kp", "ki"), resolution=0.05)))
    assert found.witness((9, 1)).pole.real > 0
    assert "The nominal point is stable" in repr(found)
    with pytest.raises(rp.InputError, match="this map is over"):
        found.status({"kd": 1})


def test_a_range_of_decades_is_resolved_and_drawn_on_a_logarithmic_axis():
    ki = rp.Tunable("$ki", 0.5, bounds=(1e-3, 1e3))
    found = mapped(pi_loop(ki=ki), over=("kp", "$ki"))
    assert found.status((7.5, 0.01)) == "stable"
    assert found.status((8.5, 0.01)) == "unstable"
    ax = found.plot().axes[0, 0]
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("linear", "log", "$ki")
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1].astype(int)
    for point, is_green in (((4, 0.02), True), ((4, 50), False)):
        column, row = ax.transData.transform(point).astype(int)
        assert (pixels[row, column, 1] > pixels[row, column, 0]) == is_green


def test_a_map_without_a_failure_plots_on_given_axes():
    found, ax = mapped(rp.tf([X, Y], [1, Z, 1])), plt.subplots()[1]
    assert found.fractions["stable"] == 1
    assert found.plot(ax).axes[0, 0] is ax
    ax.figure.canvas.draw()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "kp"}, "two different"),
        ({"over": ("kp", "kp")}, "two different"),
        ({"over": ("kp", "kd")}, "no parameter here"),
        ({"over": ("kp", "free")}, "finite bounds"),
        ({"over": ("kp", "d")}, "no real parameter"),
        ({"over": ("kp", "ki"), "resolution": 0}, "resolution"),
        ({"over": ("kp", "ki"), "executor": 4}, "executor"),
    ],
)
def test_bad_input(options, message):
    model = pi_loop(rp.Tunable("free", 1)) * rp.NormBounded("d", (1, 1))
    with pytest.raises(rp.InputError, match=message):
        model.stability_map(**options)


@given(seeds)
def test_a_side_that_is_turned_stays_within_the_first(seed):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(2, 200, 2)) * (rng.random((2, 200, 2)) < 0.9)
    side, turned = (Side.of(slope, rng.normal(size=200)) for slope in slopes)
    e = rng.uniform(-1.2, 1.2, (300, 1, 2)).clip(-1, 1)
    claimed = (turned.slope * e).sum(axis=2) < side.levels_along(turned.slope)
    assert claimed.any()
    assert ((side.slope * e).sum(axis=2) < side.level)[claimed].all()


def test_a_model_without_poles():
    unimodular = rp.PolyMatrix([np.array([[0, 1], [0, 0]]) * (X + Y), np.eye(2)])
    for model in (unimodular, rp.tf(X + Y, [1])):
        assert mapped(model).fractions["stable"] == 1
        assert model.failure_probability().upper == 0


def test_a_tunable_that_starts_at_zero_in_a_leading_coefficient():
    a, b = rp.Tunable("a", 1, bounds=(-1, 2)), rp.Tunable("b", 0, bounds=(-1, 2))
    found = rp.tf(1, [b, 1 + a * a]).stability_map(over=("a", "b"))
    assert found.fractions["stable"] == pytest.approx(2 / 3, abs=0.011)
    assert found.status({"a": 0, "b": -0.1}) == "unstable"
    kp, lag = rp.Tunable("kp", 0.2, bounds=(0.1, 20)), rp.Tunable("tf", 0, bounds=(0, 2))
    loop = rp.tf(1, [1, rp.Parameter("c", 2, bounds=(1, 3)), 0]).feedback(rp.tf(kp, [lag, 1]))
    found = loop.stability_map(over=("kp", "tf"), resolution=0.05)
    assert found.status({"kp": 19.5, "tf": 0.45}) == "unstable"

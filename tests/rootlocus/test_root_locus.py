import control as ct
import numpy as np
import pytest
from hypothesis import given

import robustpoles as rp
from benchmarks import cases
from tests.support import R, sampled_values, seeds


@pytest.mark.parametrize(
    ("gain", "pieces", "interval", "area"),
    [
        (12, 1, (-8.233792, -0.574649), 9.850),
        (25, 3, (-8.457727, -1.431942), 5.576),
        (50, 3, (-8.829231, -3.311860), 1.641),
    ],
)
def test_cross_sections_of_the_paper(gain, pieces, interval, area):
    section = cases.barmish_tempo().robust_root_locus().cross_section(gain)
    assert len(section.components) == pieces
    np.testing.assert_allclose(section.real_intervals, [interval], atol=1e-6)
    assert section.area == pytest.approx(area, rel=2e-3)
    assert section.radius_bound == 1 + max(24, gain)


def test_the_split_and_the_stable_gains_of_the_paper():
    locus = cases.barmish_tempo().robust_root_locus()
    split = 16 * np.sqrt(2)  # where the member (s + sqrt(8))^3 has its triple root
    assert [len(locus.cross_section(split + d).components) for d in (-0.005, 0.005)] == [1, 3]
    ((low, high),) = locus.stable_gains()
    assert 0 <= low < 1e-6
    assert 96 - 1e-6 < high <= 96
    np.testing.assert_allclose(locus.gain_intervals(4j), [(96, 160)])


def random_plant(rng, count, dt=0):
    """Parameters are shared between the numerator and the denominator, and reach its lead."""
    num, den = (
        np.append(0.2 * rng.integers(2), rng.normal(size=3)),
        np.poly(-rng.uniform(-0.3, 2, 3)),
    )
    for k in range(count):
        p = rp.Parameter(f"q{k}", 0, bounds=(-rng.uniform(0, 0.2), rng.uniform(0.01, 0.2)))
        num, den = (
            c + p * rng.normal(size=4) * rng.integers(2, size=4) * [0.2, 1, 1, 1]
            for c in (num, den)
        )
    return rp.tf(num, den, dt)


def roots(plant, values, gain, controller=1):
    return ct.feedback(ct.ss(plant.at(values)), gain * controller).poles()


@given(seeds)
def test_properties(seed):
    rng = np.random.default_rng(seed)
    plant, gain = random_plant(rng, rng.integers(1, 5)), rng.uniform(0, 2)
    locus = plant.robust_root_locus()
    section = locus.cross_section(gain)
    poles = np.concatenate([roots(plant, v, gain) for v in sampled_values(plant, 1, rng, 30)])
    assert locus.exact
    assert section.contains(poles).all()
    assert locus.contains(poles).all()
    assert all(
        any(a - 1e-9 <= x <= b + 1e-9 for a, b in section.real_intervals)
        for x in poles.real[poles.imag == 0]
    )
    near = poles + 0.02 * (rng.normal(size=len(poles)) + 1j * rng.normal(size=len(poles)))
    for s in [*poles[:3], *near[section.contains(near)][:10]]:
        assert np.abs(roots(plant, section.witness(s).values, gain) - s).min() < 1e-6 * (1 + abs(s))
    for s in near[:6]:
        intervals = locus.gain_intervals(s)
        assert bool(intervals) == locus.contains(s)
        gains = rng.uniform(0, 4, 200)
        expected = [any(a <= k <= b for a, b in intervals) for k in gains]
        np.testing.assert_array_equal(locus.contains(s, gains), expected)
    assert sum(len(piece.nominal_poles) for piece in section.components) == 3


@given(seeds)
def test_stable_gains_are_safe_and_complete(seed):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng, 2)
    region = [R.left_half_plane(), R.disc(-2, 2.5), R.sector(0.3)][seed % 3]
    intervals = plant.robust_root_locus().stable_gains(region)
    ends = [end * factor for pair in intervals for end in pair for factor in (0.999, 1.001)]
    for gain in [*10 ** rng.uniform(-2, 2, 5), *(k for k in ends if 1e-4 < k < 1e4)]:
        expected = plant.feedback(gain).is_d_stable(region)
        assert any(a <= gain <= b for a, b in intervals) == bool(expected)


def test_area_against_sampling():
    section = random_plant(np.random.default_rng(5), 4).robust_root_locus().cross_section(1)
    outline = np.concatenate([piece.outline for piece in section.components])
    x, y = (np.linspace(part.min(), part.max(), 1200) for part in (outline.real, outline.imag))
    share = section.contains(x + 1j * y[:, None]).mean()
    assert section.area == pytest.approx(share * np.ptp(x) * np.ptp(y), rel=0.01)


def test_no_uncertainty_is_the_ordinary_locus():
    plant = ct.tf([6, 204], [1, 10, 34, 0])
    ordinary, locus = ct.root_locus_map(plant), rp.tf(plant).robust_root_locus()
    assert locus.contains(ordinary.loci, ordinary.gains[:, None]).all()
    assert locus.contains(ordinary.loci).all()
    assert not locus.contains(ordinary.loci[5:] + 1e-3 * (1 + 2j)).any()
    assert len(locus.cross_section(1).components) == 3
    ax = locus.plot().axes[0, 0]
    assert ax.get_xlim()[0] < -34
    assert np.abs(locus.loci[-1] + 34).min() < 1


def test_a_single_parameter_gives_arcs():
    section = (
        rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 3]).robust_root_locus().cross_section(1)
    )
    assert section.area == 0
    assert len(section.components) == 2
    outline = section.components[0].outline
    np.testing.assert_allclose(np.abs(outline), 2, atol=1e-6)
    assert (outline.real.min(), outline.real.max()) == pytest.approx((-0.75, -0.25), abs=1e-6)


def test_a_conditionally_stable_loop():
    den = (
        np.polymul(np.poly([0, -4, -6]), [1, 1.4, 1])
        + rp.Parameter("q", 0, plus_minus=0.5) * np.eye(6)[2]
    )
    plant = rp.tf([1, 2, 4], den)
    intervals = plant.robust_root_locus().stable_gains()
    assert len(intervals) == 2
    for gain in (intervals[0][1], *intervals[1]):
        assert plant.feedback(gain).d_stability_margin().lower == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("den", [lambda a: [1, a], lambda a: [1, a, 1], lambda a: [a, 2, 1]])
def test_infinite_gain_is_proven(den):
    a, k = rp.Parameter("a", 2, percent=50), rp.Parameter("k", 1, percent=50)
    assert rp.tf(k, den(a)).robust_root_locus().stable_gains() == [(0, np.inf)]


def test_a_far_crossing_is_not_called_infinite():
    plant = rp.tf(
        1, np.polymul([1, 2, 1], [1e-9, 1]) + rp.Parameter("q", 0, plus_minus=0.1) * np.eye(4)[3]
    )
    assert plant.robust_root_locus().stable_gains()[-1][1] < 2.1e9


def test_several_outputs_stay_exact():
    den = [1, rp.Parameter("c", 0.3, percent=50), rp.Parameter("k", 2, percent=20)]
    plant = rp.tf([[[1]], [[1, 0]]], [[[*den, 0]], [den]])
    for controller in (np.array([[1, 0.5]]), ct.tf([[[1], [1, 2]]], [[[1], [1, 9]]])):
        locus = plant.robust_root_locus(controller)
        assert locus.exact
        assert locus.contains(plant.feedback(1.5 * controller).poles({"c": 0.2}), 1.5).all()
    assert len(plant.robust_root_locus([1, 0.5]).poles) == 3


def test_rational_dependence_gives_an_outer_set():
    m, k = rp.Parameter("m", 1, percent=30), rp.Parameter("k", 4, percent=25)
    plant = rp.ss([[0, 1], [-k / m, -0.3 * k]], [0, 1 / m], [1, 0], 0)
    controller = ct.tf(1, [1, 2])
    locus, rng = plant.robust_root_locus(controller), np.random.default_rng(0)
    section = locus.cross_section(3)
    poles = np.concatenate([roots(plant, v, 3, controller) for v in sampled_values(plant, 1, rng)])
    assert not locus.exact
    assert section.contains(poles).all()
    assert not section.contains(poles.real.max() + 0.03 + 1j * np.linspace(0, 4, 500)).any()
    assert (
        np.abs(roots(plant, section.witness(poles[4]).values, 3, controller) - poles[4]).min()
        < 1e-6
    )
    ((_, high),) = locus.stable_gains()
    assert plant.feedback(high * controller).d_stability_margin().lower == pytest.approx(
        1, abs=1e-3
    )
    assert "outer" in locus.plot().axes[0, 0].get_title()


def test_state_space_grows_no_false_branch():
    A, B, C = np.array([[0, 1, 0], [0, 0, 1e4], [0, -1, -1e3]]), np.array([0, 0, 1e3]), np.eye(3)[0]
    T = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    for plant in (
        rp.ss(A * rp.Parameter("a", 1, percent=5), B, C),
        rp.ss(T.T @ A @ T, T.T @ B, C @ T),
    ):
        locus = plant.robust_root_locus()
        assert len(locus.zeros) == 0
        assert not locus.contains(1e9)
        assert np.abs(locus.loci).max() < 1e5
        assert not locus.contains(1e9, np.logspace(0, 18, 19)).any()


def test_bad_loops_are_refused():
    plant = cases.barmish_tempo()
    with pytest.raises(rp.InputError, match="negative"):
        plant.robust_root_locus(gains=[-1, 1])
    with pytest.raises(rp.InputError, match="positive"):
        plant.robust_root_locus().cross_section(-1)
    with pytest.raises(rp.InputError, match="improper"):
        plant.robust_root_locus(ct.tf([1, 0, 0, 0, 1], 1))
    with pytest.raises(rp.InputError, match="time bases"):
        plant.robust_root_locus(ct.tf(1, [1, 0.5], 0.1))


def test_functions_of_parameters_are_refused_with_a_way_out():
    a = rp.Parameter("a", 1, percent=20)
    plant = rp.tf(1, [1, a, 2, 0])
    for loop, controller in [
        (rp.tf(1, [1, np.sin(a), 0]), None),
        (rp.ss(-np.sqrt(a), 1, 1, 0), None),
        (plant, np.cos(a)),
        (rp.c2d(plant, 0.1), None),
    ]:
        with pytest.raises(rp.InputError, match="function.*d_stability_margin"):
            loop.robust_root_locus(controller)


def test_the_pieces_of_an_outer_set_are_as_thin_as_the_set():
    m1, m2, k = (rp.Parameter(name, 1, percent=20) for name in ("m1", "m2", "k"))
    plant, lead = rp.tf(k, [m1 * m2, 0, k * (m1 + m2), 0, 0]), ct.tf([64, 64, 16], [1, 16, 64])
    pieces = plant.robust_root_locus(lead).cross_section(0.67).components
    assert [len(piece.nominal_poles) for piece in pieces] == [1] * 6
    poles = plant.feedback(0.67 * lead).pole_map(samples=2000).cloud.ravel()
    for piece in pieces:
        assert np.abs(piece.outline[:, None] - poles).min(axis=1).max() < 0.05


def test_an_integrator_leaves_one_interval_from_zero():
    a, k = rp.Parameter("a", 1, percent=20), rp.Parameter("k", 1, bounds=(0.5, 2))
    J, b, K, r, L = (
        rp.Parameter(n, v, percent=10) for n, v in zip("JbKRL", (3.2e-6, 3.5e-6, 0.027, 4, 2.75e-6))
    )
    motor = rp.ss([[0, 1, 0], [0, -b / J, K / J], [0, -K / L, -r / L]], [0, 0, 1 / L], [1, 0, 0])
    for plant in (rp.tf([0.1 * k, 0.08], [1, -1 - 0.6 * a, 0.6 * a], 0.1), motor):
        ((low, high),) = plant.robust_root_locus().stable_gains()
        assert low < 1e-8 * high
        assert plant.feedback(high).d_stability_margin().upper == pytest.approx(1, abs=1e-4)
    assert rp.tf([1, 0], [1, a, k]).robust_root_locus().stable_gains() == [(0, np.inf)]


def test_witnesses_of_an_outer_set_on_the_real_axis():
    plant = rp.ss(-rp.Parameter("a", 1, percent=20), rp.Parameter("k", 1, bounds=(0.5, 2)), 1)
    section = plant.robust_root_locus().cross_section(1)
    for s in np.linspace(-3.2, -1.3, 20):
        assert roots(plant, section.witness(s).values, 1) == pytest.approx(s)

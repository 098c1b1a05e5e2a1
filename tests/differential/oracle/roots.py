"""Whether all the roots of a polynomial lie in a region: True, False, or None if it is not certain.

Rational roots and complex pairs of rational quadratics are placed exactly, also on the boundary.
All others are enclosed by Smith's theorem. For a monic p of degree n and distinct points z_i, let
W_i = p(z_i) / prod(z_i - z_k). The discs of radius n abs(W_i) about the z_i hold all the roots, and
any k of them that meet none of the others hold k roots.
"""

import numpy as np
from flint import acb, acb_poly, arb, fmpq

from .arithmetic import irreducible_factors, is_rational, number
from .regions import Point

#: Iterations. Each takes a constant factor off the distance to a multiple root.
MOST_STEPS = 80


def all_inside(polynomial, region):
    """The leading coefficient must not be zero."""
    return _all([_factor_inside(factor, region) for factor in _factors(polynomial)])


def _all(answers):
    if False in answers:
        return False
    return None if None in answers else True


def _factors(polynomial):
    if is_rational(polynomial):
        return [factor for factor, _ in irreducible_factors(polynomial)]
    if len(polynomial) > 1 and polynomial[-1] == 0:
        return [np.array([fmpq(1), fmpq(0)]), *_factors(polynomial[:-1])]
    return [polynomial] if len(polynomial) > 1 else []


def _factor_inside(factor, region):
    monic = factor / factor[0]
    if is_rational(monic) and len(monic) == 2:
        return region.holds(Point.of(-monic[1], fmpq(0)))
    if is_rational(monic) and len(monic) == 3 and monic[1] ** 2 < 4 * monic[2]:
        x = -monic[1] / 2
        y_squared = monic[2] - x * x
        y = number(acb(y_squared).sqrt())
        return _all([region.holds(Point(x, side * y, y_squared)) for side in (1, -1)])
    return _enclosed_inside(monic, region)


def estimates(polynomial):
    """Return the roots in floats. They decide nothing."""
    monic = [complex(acb(x / polynomial[0])) for x in polynomial]
    if not np.isfinite(monic).all():
        return np.ones(len(monic) - 1, complex)
    return np.roots(monic).astype(complex)


def _enclosed_inside(monic, region):
    polynomial = acb_poly([acb(x) for x in monic[::-1]])
    degree = len(monic) - 1

    # The points must be distinct, and off the real axis so that a pair can leave it.
    turns = 1e-10 * np.exp(1j * np.arange(1, degree + 1))
    points = [acb(z + turn * (abs(z) or 1e-20)) for z, turn in zip(estimates(monic), turns)]

    for _ in range(MOST_STEPS):
        corrections = [_correction(polynomial, points, k) for k in range(degree)]
        boxes = [_box(z, degree * abs(W)) for z, W in zip(points, corrections)]
        answers = [region.holds(Point.of(acb(box.real), acb(box.imag))) for box in boxes]
        if all(answers):
            return True
        outside = [box for box, answer in zip(boxes, answers) if answer is False]
        others = [box for box, answer in zip(boxes, answers) if answer is not False]
        if outside and not any(a.overlaps(b) for a in outside for b in others):
            return False

        # Weierstrass's iteration.
        points = [(z - W).mid() for z, W in zip(points, corrections)]
    return None


def _correction(polynomial, points, k):
    correction = polynomial(points[k])
    for other in points[:k] + points[k + 1 :]:
        correction /= points[k] - other
    return correction


def _box(center, radius):
    spread = arb(0, radius.upper())
    return center + acb(spread, spread)

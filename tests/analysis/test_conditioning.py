"""States that are chosen for the nominal member must suit the others too."""

import numpy as np
import pytest

import robustpoles as rp
from robustpoles.regions.geometry import Geometry


@pytest.mark.parametrize("multiplicity", [2, 4, 5, 6, 7])
def test_nominal_poles_on_the_boundary_excuse_no_blur_of_other_members(multiplicity):
    a, b = (rp.Parameter(name, 0, plus_minus=3) for name in "ab")
    lags = rp.tf(1, np.poly(-np.ones(multiplicity)))
    model = lags * rp.tf(1, [1, a, b]) * rp.tf(1, [1, a, 1])
    family = model._subject.essential(Geometry.stable(False))
    poles = family.poles(np.array([[1.5, -1.0]]))
    assert poles.real.max() == pytest.approx(0.5)  # s^2 + 1.5 s - 1 = (s - 0.5) (s + 2)

"""A model without its hidden modes."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .. import _checks as checks
from ..algebra import graph, rationals
from ..errors import InputError, caller_level
from ..lfts.system import System
from ..realisation import near_cancellations
from ..realisation.degree import exact_nominal
from ..realisation.minimal import minimal
from .connections import Connections
from .registry import builders


class Reduction(Connections):
    """`minreal`."""

    def minreal(self, tol: float | None = None) -> Any:
        """Return the model without the modes that are hidden in every member.

        Such a mode is one that no input reaches, or that no output sees. They are found exactly,
        and every member keeps its transfer function. No later analysis sees them, even if they are
        unstable: use this on a plant, and not on a loop whose controller cancels a pole.

        Parameters
        ----------
        tol : float, optional
            For a model without elements: also leave out the modes whose loss changes the response,
            next to each pole, by less than this share. That is done in floats. An integrator is
            judged at 1 rad/s, or at the speed of any slower pole.

        Returns
        -------
        UncertainModel
            A single-channel transfer function with real coefficients stays one, unless `tol` takes
            a mode out.

        Warns
        -----
        UserWarning
            If hidden modes may remain: the model is too large, or every form without them that
            was found divides by a parameter.

        See Also
        --------
        is_d_stable, sensitivities

        Notes
        -----
        A value of a function counts as one more parameter. So call this before `c2d`, whose hold
        may hide that a mode cancels.

        Examples
        --------
        The angle of a motor whose speed is measured:

        >>> b = rp.Parameter("b", 2.0, percent=10)
        >>> motor = rp.ss([[0, 1], [0, -b]], [[0], [1]], [[0, 1]], 0)
        >>> motor.is_d_stable().status, motor.minreal().is_d_stable().status
        ('unstable', 'stable')
        >>> rp.tf([1, 1 + 1e-12], [1, 3, 2]).minreal(1e-9).poles()
        array([-2.+0.j])
        """
        if tol is None:
            return self._minimal()
        tol = checks.real_scalar("tol", tol)
        if not 0 <= tol < 1:
            raise InputError(f"tol must be at least 0 and below 1, not {tol:g}")
        if self._domain.typed_elements or self._free:
            raise InputError(
                "tol is for a model without elements, since a mode may cancel nearly in one member "
                "and not in another; use it on the known parts before you connect them"
            )
        return self._minimal()._without_near_cancellations(tol)

    def _minimal(self) -> Any:
        plant = self._connectable()
        smaller, is_minimal = minimal(plant)
        if not is_minimal:
            warnings.warn(
                "minreal may have left hidden modes: the model is too large, or no form without "
                "them was found that is defined for every member; try it on the parts of the model",
                stacklevel=caller_level(),
            )
        return self if smaller is plant else self._rebuilt(smaller)._called(self.name)

    def _without_near_cancellations(self, tol: float) -> Any:
        plant = self._connectable()
        most = near_cancellations.MOST_STATES
        checks.within("states", plant.states, most, "use tol on the parts of the model")
        system = System.split(rationals.rounded(exact_nominal(plant.matrix)), plant.states)
        A, B, C, D = near_cancellations.without_near_cancellations(system, tol, self.dt)
        if len(A) == plant.states:
            return self
        matrix = graph.constant(np.block([[A, B], [C, D]]))
        labels = plant.labels._replace(states=None)
        smaller = plant._replace(matrix=matrix, states=len(A), labels=labels)
        return builders["state_space"](smaller)._called(self.name)

"""What is said when no tuning is proven."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from .._frozen import number
from ..algebra.domain import Domain
from ..analysis.hidden_modes import note_on
from ..analysis.worst_case.integrators import outside_loops
from ..analysis.worst_case.weights import without_cancelled_integrators
from ..errors import DesignError
from ..regions.geometry import Geometry
from ..results.tuning import TuningMiss
from ..results.witness import Witness
from .aims import Aim
from .fixed_modes import declared
from .samples import Loops, Samples
from .tuning import Tuner
from .untunable import untunable_mode

_AT_REST = (
    " If that pole is the integrator of a weight, give the loop integral action, or move the pole "
    "a little inside, as in 1 / (s + 1e-6)."
)
_OUT_OF_REACH = "Add an actuator or a sensor for it or, if it belongs to a filter, move it."


def impossible(tuner: Tuner, aim: Aim, x: Array) -> DesignError | None:
    """Return the error if it is proven that no tuning lets the member x meet the goal."""
    pole = untunable_mode(aim, x, tuner.clock)
    if pole is None:
        return None
    domain = Domain(aim.plant.elements)
    witness = Witness(domain.values(x), pole)
    where = " at " + repr(witness).partition(" at ")[2] if x.any() else ""
    region = aim.region or Geometry.stable(bool(aim.dt))
    violation = float(region.distance(np.array(pole)))
    best = TuningMiss(tuner.variables.values(tuner.nearest), aim.text, violation, witness)
    loop = without_cancelled_integrators(aim.loop)
    cause = note_on(loop, domain.by_element(witness.values), pole) or _OUT_OF_REACH
    message = (
        f"no tuning can meet the goal '{aim.text}': the pole {number(pole, 4)}{where} is "
        f"{'not in the region' if aim.region else 'unstable'}, and no tunable moves it. {cause} "
        "See .best"
    )
    return DesignError(message, "impossible", best)


def failure(tuner: Tuner) -> DesignError:
    """Name the goal that the nearest values miss by the most, by how much, and the member."""
    x = tuner.variables.entries(tuner.nearest)[0]
    worst = [watch.worst(x) for watch in tuner.watches]
    excess = [_excess(aim, term) for aim, (_, term) in zip(tuner.aims, worst)]
    missed = max(excess) >= 0
    k = int(np.argmax(excess)) if missed or tuner.unproven is None else tuner.unproven
    watch, (point, term) = tuner.watches[k], worst[k]
    aim, values = watch.aim, watch.domain.values(point)
    if error := impossible(tuner, aim, declared(watch.domain, point)):
        return error
    with np.errstate(all="ignore"):
        loops = Loops(Samples(watch.loop, point[None], tuner.variables.spans), x)
    pole, violation = _worst_pole(loops, aim.region or Geometry.stable(bool(aim.dt)))
    if not loops.defined.all():
        what = "the loop is ill-posed"
    elif aim.region is not None:
        side = "outside" if missed else "inside"
        what = f"the pole {number(pole, 4)} is {abs(violation):.3g} {side}"
    elif term == np.inf:
        what = f"the loop is unstable, with the pole {number(pole, 4)}"
    else:
        what, pole = f"it is {number(aim.value_of(term), 5)}", complex(np.nan)
        if aim.bound is not None:
            violation = float(np.copysign(aim.value_of(term) - aim.bound, excess[k]))
            what += f", which misses by {violation:.3g}" * missed
    if values:
        what += " at " + repr(Witness(values, 0j)).partition(" at ")[2]
    limit = " within time_limit" if tuner.clock.expired() or tuner.cut_short else ""
    if missed:
        message = (
            f"no tuning was found{limit}, though one may exist. The goal '{aim.text}' fails: "
            f"{what}. {'Raise time_limit, relax' if limit else 'Relax'} it, or give the controller "
            "more freedom."
        )
        if aim.kind in ("gain", "h2") and pole == bool(aim.dt) and outside_loops(aim.loop).depth:
            message += _AT_REST
        elif note := note_on(aim.loop, watch.domain.by_element(values), pole):
            message += f" {note}"
    else:
        message = (
            f"no tuning was proven{limit}. No member was found to miss a goal, but '{aim.text}' "
            f"is not proven; at worst {what}. Raise time_limit, or use fewer uncertain elements."
        )
    witness = Witness(values, pole) if missed else None
    best = TuningMiss(tuner.variables.values(tuner.nearest), aim.text, violation, witness)
    return DesignError(f"{message} See .best", "not_found", best)


def _excess(aim: Aim, term: float) -> float:
    if term == np.inf or aim.limit is None:
        return np.inf if term == np.inf else -np.inf
    return term - aim.limit


def _worst_pole(loops: Loops, region: Geometry) -> tuple[complex, float]:
    distances: Array = region.distance(loops.poles[0])
    if not loops.defined.all():
        return complex(np.inf), np.inf
    if not len(distances):
        return complex(np.nan), -np.inf
    return complex(loops.poles[0, distances.argmax()]), float(distances.max())

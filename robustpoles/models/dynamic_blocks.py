"""Members in which a stable real system stands for a complex block."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks as checks
from ..algebra import floats, graph
from ..algebra import plant as wiring
from ..algebra.domain import Domain
from ..algebra.elements import Ball, Element
from ..algebra.plant import Plant
from ..errors import InputError
from ..lfts.derivation import derived
from ..results.allpass import system_through
from . import systems
from .values import constants_of, elements_named


def holds_systems(values: Mapping[str, Any]) -> bool:
    return any(systems.is_system(value) for value in values.values())


def with_systems(plant: Plant, domain: Domain, values: Mapping[str, Any]) -> Plant:
    """Return one member. It has the states of the model, and then those of each copy of a block."""
    given = {name: value for name, value in values.items() if systems.is_system(value)}
    blocks = {
        element: _checked(element, name, given[name], plant)
        for element, name in zip(elements_named(domain, given), given)
    }
    nominal = {name: e.nominal for name, e in zip(domain.all_names, domain.elements)}
    numbers = {name: value for name, value in {**nominal, **values}.items() if name not in given}
    fixed = graph.substituted(plant.matrix, constants_of(domain, numbers))
    M11, M12, M21, M22, slots = derived(fixed).rounded()
    opened = Plant(graph.constant(np.block([[M11, M12], [M21, M22]])), plant.states, (), plant.dt)
    copies = [blocks[slot.element] for slot in slots for _ in range(slot.repeats)]
    if not copies:
        return opened._replace(labels=plant.labels)
    delta = wiring.side_by_side(copies)
    closed = wiring.star(opened, delta, delta.outputs, delta.inputs)
    return closed._replace(labels=plant.labels._replace(states=None))


def _checked(element: Element, name: str, system: Any, plant: Plant) -> Plant:
    label = f"values[{name!r}]"
    if not isinstance(element, Ball) or element.real:
        raise InputError(f"{label} is a system, but only a complex block stands for dynamics")
    block = systems.plant_of(label, system)
    if (block.outputs, block.inputs) != element.shape:
        raise InputError(f"{label} is {block.outputs}x{block.inputs}, but must be {element.shape}")
    dt = checks.common_time_base(plant.dt, block.dt) if block.states else plant.dt
    poles = np.linalg.eigvals(floats.nominal(block.state_matrix))
    if not (np.abs(poles) < 1 if dt else poles.real < 0).all() or not graph.is_real(block.matrix):
        raise InputError(f"{label} must be a stable real system")
    return block._replace(dt=dt)


def drawn(plant: Plant, domain: Domain, x: Any, rng: np.random.Generator) -> dict[str, Any]:
    """Return the values of x, with each complex block as an all-pass system near the poles."""
    poles = np.linalg.eigvals(floats.nominal(plant.state_matrix)).astype(complex)
    period = float(plant.dt or 0)
    speeds = np.abs(np.log(poles[poles != 0]) / period if period else poles)
    speeds = speeds[speeds > 1e-9 * speeds.max(initial=0)]
    speeds = speeds if len(speeds) else np.array([1 / (period or 1)])
    values = domain.values(x)
    for name, element in zip(domain.all_names, domain.elements):
        if isinstance(element, Ball) and not element.real:
            frequency = np.exp(rng.uniform(np.log(speeds.min() / 3), np.log(speeds.max() * 3)))
            frequency = 2 * np.arctan(frequency * period / 2) / period if period else frequency
            values[name] = system_through(values[name], frequency, plant.dt)
    return values

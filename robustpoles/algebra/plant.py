"""A system in the typed form, and its interconnections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from .. import _checks as checks
from .._checks import Array, TimeBase
from ..errors import InputError
from . import graph, marks
from .elements import Element, merged
from .graph import Node


class Labels(NamedTuple):
    """Signal names; None where python-control may choose."""

    inputs: tuple[str, ...] | None = None
    outputs: tuple[str, ...] | None = None
    states: tuple[str, ...] | None = None

    def keywords(self) -> dict[str, list[str]]:
        return {kind: list(names) for kind, names in self._asdict().items() if names}

    def over(self, other: Labels) -> Labels:
        """Return these names, and those of `other` where there are none."""
        return Labels(*(new or old for new, old in zip(self, other)))


class Plant(NamedTuple):
    """`matrix` is [[A, B], [C, D]] as a function of `elements`."""

    matrix: Node
    states: int
    elements: tuple[Element, ...]
    dt: TimeBase
    labels: Labels = Labels()

    @classmethod
    def static(cls, gain: Array) -> Plant:
        return cls(graph.constant(gain), 0, (), None)

    @property
    def outputs(self) -> int:
        return self.matrix.shape[0] - self.states

    @property
    def inputs(self) -> int:
        return self.matrix.shape[1] - self.states

    @property
    def scalar(self) -> bool:
        return self.inputs == self.outputs == 1

    @property
    def state_matrix(self) -> Node:
        return graph.select(self.matrix, slice(self.states), slice(self.states))

    def copies(self, count: int) -> Plant:
        """Return a single-channel plant once for each of `count` channels."""
        return self if count == 1 else side_by_side([self] * count)

    def transposed(self) -> Plant:
        return self._replace(matrix=graph.transpose(self.matrix), labels=Labels())

    def marked(self, kind: type[marks.Mark]) -> Plant:
        return self._replace(matrix=marks.marked(self.matrix, self.states, kind))

    def shifted(self, step: float) -> Plant:
        """Return the plant with A + step I for A, which moves every pole by `step`."""
        change = np.zeros(self.matrix.shape)
        change[: self.states, : self.states] = step * np.eye(self.states)
        return self._replace(matrix=graph.add(self.matrix, graph.constant(change)))

    def with_states(self, kept: Array) -> Plant:
        """Return the plant with the other states held at zero."""
        rows, cols = (np.append(kept, np.arange(self.states, end)) for end in self.matrix.shape)
        labels = self.labels._replace(states=_picked(self.labels.states, kept))
        matrix = graph.select(self.matrix, rows, cols)
        return self._replace(matrix=matrix, states=len(kept), labels=labels)

    def part(self, outputs: Array, inputs: Array) -> Plant:
        """Return some outputs and inputs, with all the states."""
        n, (ins, outs, states) = self.states, self.labels
        rows, cols = (np.append(np.arange(n), n + np.asarray(x, int)) for x in (outputs, inputs))
        labels = Labels(_picked(ins, inputs), _picked(outs, outputs), states)
        return self._replace(matrix=graph.select(self.matrix, rows, cols), labels=labels)


def _picked(names: tuple[str, ...] | None, chosen: Array) -> tuple[str, ...] | None:
    return tuple(names[k] for k in chosen) if names and len(set(chosen)) == len(chosen) else None


def wired(
    parts: Sequence[Plant],
    loop: Array,
    into: Array,
    out_of: Array,
    through: Array | None = None,
    of_inputs: Array | None = None,
    *,
    is_connection: bool = True,
) -> Plant:
    """Connect plants that stand side by side, with the inputs u and the outputs y.

    With the new input r, u = loop y + into r, and the new output is out_of y + through r +
    of_inputs u. The result is the Schur complement that eliminates y and u from these equations and
    the plants' own. If it `is_connection` of systems, and no mere formula, its loops are marked.
    """
    dt = common_time_base([(part.dt, part.states) for part in parts])
    n, (m, p), (outputs, inputs) = (
        sum(x.states for x in parts),
        loop.shape,
        (len(out_of), into.shape[1]),
    )
    _, output_rows, y_rows, u_rows = _ranges(n, outputs, p, m)
    _, r, y, u = _ranges(n, inputs, p, m)
    constants = [(out_of, output_rows, y), (-np.eye(p), y_rows, y)]
    constants += [(into, u_rows, r), (-np.eye(m), u_rows, u)]
    constants += [] if through is None else [(through, output_rows, r)]
    constants += [] if of_inputs is None else [(of_inputs, output_rows, u)]
    blocks = _places(parts, y_rows, u) + [(graph.constant(M), i, j) for M, i, j in constants]
    blocks.append((_wires(parts, loop) if is_connection else graph.constant(loop), u_rows, y))
    M = graph.placed(blocks, (n + outputs + p + m, n + inputs + p + m))
    return Plant(graph.schur(M, p + m), n, merged(*(part.elements for part in parts)), dt)


def _wires(parts: Sequence[Plant], loop: Array) -> Node:
    """Return `loop` as a node, in which the gains that close a loop of parts are marked."""
    numbers = np.arange(len(parts))
    driven = np.repeat(numbers, [part.inputs for part in parts])
    driving = np.repeat(numbers, [part.outputs for part in parts])
    leads_to = np.zeros((len(parts), len(parts)), bool)
    rows, cols = np.nonzero(loop)
    leads_to[driving[cols], driven[rows]] = True
    cycle_of = connected_components(leads_to, connection="strong")[1]
    closing = np.where(cycle_of[driven][:, None] == cycle_of[driving], loop, 0)
    if not closing.any():
        return graph.constant(loop)
    marked = marks.marked(graph.constant(closing), 0, marks.Wires)
    return graph.add(marked, graph.constant(loop - closing))


def common_time_base(parts: Sequence[tuple[TimeBase, int]]) -> TimeBase:
    """Return the `dt` of connected parts, given with their orders. A static one fits any."""
    dt: TimeBase = None
    for own, order in parts:
        dt = checks.common_time_base(dt, own) if order or own else dt
    return 0 if dt is None and any(own is not None for own, _ in parts) else dt


def _ranges(*sizes: int) -> list[Array]:
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])


def _places(parts: Sequence[Plant], rows: Array, cols: Array) -> list[tuple[Node, Array, Array]]:
    """Put the states of all the parts first, their outputs in `rows` and their inputs in `cols`."""
    states = _ranges(*(part.states for part in parts))
    outputs = _ranges(*(part.outputs for part in parts))
    inputs = _ranges(*(part.inputs for part in parts))
    return [
        (part.matrix, np.append(x, rows[y]), np.append(x, cols[u]))
        for part, x, y, u in zip(parts, states, outputs, inputs)
    ]


def side_by_side(parts: Sequence[Plant]) -> Plant:
    """Return plants that are not connected as one."""
    m, p = sum(part.inputs for part in parts), sum(part.outputs for part in parts)
    return wired(parts, np.zeros((m, p)), np.eye(m), np.eye(p))


def summed(parts: Sequence[tuple[Plant, Array, Array]], outputs: int, inputs: int) -> Plant:
    """Return the sum of plants, each of which is given with the outputs and inputs that it has."""
    plants, rows, cols = zip(*parts)
    if len(plants) == 1 and (plants[0].outputs, plants[0].inputs) == (outputs, inputs):
        return plants[0]
    n = sum(plant.states for plant in plants)
    y = np.append(np.arange(n), n + np.concatenate(rows))
    u = np.append(np.arange(n), n + np.concatenate(cols))
    apart = graph.placed(
        _places(plants, np.arange(n, len(y)), np.arange(n, len(u))), (len(y), len(u))
    )
    added = graph.matmul(graph.constant(np.eye(n + outputs)[:, y]), apart)
    matrix = graph.matmul(added, graph.constant(np.eye(n + inputs)[u]))
    dt = common_time_base([(plant.dt, plant.states) for plant in plants])
    return Plant(matrix, n, merged(*(plant.elements for plant in plants)), dt)


def series(first: Plant, second: Plant) -> Plant:
    """Return second * first. A single-channel system acts on every channel of the other."""
    if first.scalar != second.scalar:  # it commutes, and fewer copies leave none hidden
        scalar, other = (first, second) if first.scalar else (second, first)
        if other.inputs != other.outputs:
            first, second = (scalar, other) if other.inputs < other.outputs else (other, scalar)
    if first.scalar:
        first = first.copies(second.inputs)
    elif second.scalar:
        second = second.copies(first.outputs)
    if first.outputs != second.inputs:
        raise InputError(f"cannot connect {first.outputs} outputs to {second.inputs} inputs")
    m, k, p = first.inputs, first.outputs, second.outputs
    loop = np.zeros((m + k, k + p))
    loop[m:, :k] = np.eye(k)
    plant = wired([first, second], loop, np.eye(m + k, m), np.eye(p, k + p, k))
    return plant._replace(labels=Labels(first.labels.inputs, second.labels.outputs))


def parallel(first: Plant, second: Plant) -> Plant:
    """Return the sum. A single-channel system is added to every entry of the other."""
    p, m = max(first.outputs, second.outputs), max(first.inputs, second.inputs)
    parts = [first, second]
    if any((part.outputs, part.inputs) != (p, m) and not part.scalar for part in parts):
        shapes = " and ".join(f"{part.outputs}x{part.inputs}" for part in parts)
        raise InputError(f"cannot add systems of the shapes {shapes}")
    into = np.vstack([np.ones((1, m)) if part.scalar else np.eye(m) for part in parts])
    out_of = np.hstack([np.ones((p, 1)) if part.scalar else np.eye(p) for part in parts])
    plant = wired(parts, np.zeros((len(into), out_of.shape[1])), into, out_of)
    named = next((x for x in parts if x.labels.inputs and (x.outputs, x.inputs) == (p, m)), plant)
    return plant._replace(labels=named.labels._replace(states=None))


def feedback(plant: Plant, other: Plant, sign: float) -> Plant:
    """Return the loop u = r + sign * other(y), with the signals of `plant`."""
    m, p = plant.inputs, plant.outputs
    other = fitted(other, m, p)
    loop = np.block([[np.zeros((m, p)), sign * np.eye(m)], [np.eye(p), np.zeros((p, m))]])
    closed = wired([plant, other], loop, np.eye(m + p, m), np.eye(p, p + m))
    states = plant.labels.states
    if states and other.states:
        added = other.labels.states or [f"x[{k}]" for k in range(other.states)]
        states += tuple(
            f"feedback{plant.states}_{name}" if name in states else name for name in added
        )
    return closed._replace(labels=plant.labels._replace(states=states))


def fitted(other: Plant, m: int, p: int, name: str = "other") -> Plant:
    """Return a controller for a plant of m inputs and p outputs; a scalar acts on each loop."""
    other = other.copies(m) if other.scalar and m == p else other
    if (other.outputs, other.inputs) != (m, p):
        raise InputError(
            f"{name} must take the {p} outputs of the model to its {m} inputs, "
            f"but has {other.inputs} inputs and {other.outputs} outputs"
        )
    return other


def state_feedback(plant: Plant, K: Array) -> Plant:
    """Return the plant under u = r - K x."""
    change = np.eye(plant.matrix.shape[1], dtype=K.dtype)
    change[plant.states :, : plant.states] = -K
    return plant._replace(matrix=graph.matmul(plant.matrix, graph.constant(change)))


def inverse(plant: Plant) -> Plant:
    """Return the inverse of a square plant whose D is regular: the input that gives y = r."""
    n, m = plant.states, plant.inputs
    _, output_rows, y_rows = _ranges(n, m, m)
    _, r, u = _ranges(n, m, m)
    identity = np.eye(m)
    constants = [(graph.constant(identity), output_rows, u), (graph.constant(-identity), y_rows, r)]
    blocks = _places([plant.marked(marks.Divisor)], y_rows, u) + constants
    M = graph.placed(blocks, (n + 2 * m, n + 2 * m))
    return plant._replace(matrix=graph.schur(M, m), labels=Labels())


def star(first: Plant, second: Plant, nu: int, ny: int) -> Plant:
    """Join the last `nu` inputs and `ny` outputs of `first` to the first signals of `second`."""
    w, u, y, r = _ranges(first.inputs - nu, nu, ny, second.inputs - ny)
    z, measured, driving, v = _ranges(first.outputs - ny, ny, nu, second.outputs - nu)
    loop = np.zeros((first.inputs + second.inputs, first.outputs + second.outputs))
    loop[u, driving] = loop[y, measured] = 1
    into, out_of = np.eye(len(loop))[:, np.append(w, r)], np.eye(loop.shape[1])[np.append(z, v)]
    ins, outs, _ = first.labels
    labels = Labels(None if len(r) else _picked(ins, w), None if len(v) else _picked(outs, z))
    return wired([first, second], loop, into, out_of)._replace(labels=labels)


def sensitivities(plant: Plant, controller: Plant) -> dict[str, Plant]:
    """Return the responses of the loop u = d + C e, e = r - y, to r and to d."""
    m, p = plant.inputs, plant.outputs
    controller = fitted(controller, m, p, "controller")
    loop = np.block([[np.zeros((m, p)), np.eye(m)], [-np.eye(p), np.zeros((p, m))]])
    d, r = np.hsplit(np.eye(m + p), [m])
    y, v = np.vsplit(np.eye(p + m), [p])
    ins, outs, _ = plant.labels
    ways = {
        "S": (r, -y, np.eye(p), outs, outs),
        "T": (r, y, None, outs, outs),
        "PS": (d, y, None, ins, outs),
        "CS": (r, v, None, outs, ins),
        "Si": (d, v, np.eye(m), ins, ins),
        "Ti": (d, -v, None, ins, ins),
    }
    return {
        name: wired([plant, controller], loop, *way[:3])._replace(labels=Labels(*way[3:]))
        for name, way in ways.items()
    }

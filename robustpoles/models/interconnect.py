"""Connections by signal name. python-control reads the wiring, on stand-ins without states."""

from __future__ import annotations

import numbers
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import control
import numpy as np
from scipy.sparse.csgraph import connected_components

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._errstate import default_errstate
from .._frozen import listing
from ..algebra import floats
from ..algebra.plant import Labels, Plant, common_time_base, wired
from ..errors import InputError, caller_level
from ..realisation.degree import is_well_posed
from . import systems
from .base import UncertainModel
from .connections import operand
from .shared_docs import documented
from .state_space import UncertainStateSpace
from .systems import singular_keywords


@default_errstate
@singular_keywords
@documented
def interconnect(
    syslist: Sequence[Any],
    connections: Any = None,
    inplist: Any = None,
    outlist: Any = None,
    *,
    inputs: Any = None,
    outputs: Any = None,
    states: Any = None,
    name: str | None = None,
    dt: TimeBase = None,
    check_unused: bool = True,
    add_unused: bool = False,
    ignore_inputs: Any = None,
    ignore_outputs: Any = None,
) -> UncertainModel:
    """Connect systems by the names of their signals, as ``control.interconnect`` does.

    Parameters
    ----------
    syslist : list
        Uncertain models and linear systems, ``control.summing_junction`` among them.
    connections : list, optional
        As python-control takes them. By default each input reads the output of the same name.
    inplist, outlist : list, optional
        The signals that become the inputs and the outputs. By default `inputs` and `outputs`.
    {labels}
    {name}
    dt : float, True or None
        The time base, which must agree with those of the parts. By default it is theirs.
    add_unused : bool
        Whether signals that are left open become inputs and outputs too.
    check_unused : bool
        Whether to refuse an input that nothing drives, and warn of an output that nothing reads.
    ignore_inputs, ignore_outputs : list of str, optional
        Signals that are meant to be left open, as "signal" or "system.signal".

    Returns
    -------
    UncertainModel
        With the states of the parts, in order.

    Raises
    ------
    InputError
        For a signal that nothing drives or that two outputs drive, and for an algebraic loop
        without a unique solution. Unlike python-control, this solves one that has a solution.

    See Also
    --------
    feedback, UncertainModel.sensitivities

    Examples
    --------
    >>> k = rp.Parameter("k", 4.0, percent=25)
    >>> plant = rp.tf(k, [1, 0], inputs="e", outputs="y")
    >>> error = ct.summing_junction(["r", "-y"], "e")
    >>> rp.interconnect([plant, error], inputs="r", outputs="y").poles()
    array([-4.+0.j])
    """
    if not isinstance(syslist, list | tuple) or not syslist:
        raise InputError("syslist must be a list of systems and uncertain models")
    parts = [operand(part, name=f"syslist[{k}]") for k, part in enumerate(syslist)]
    stubs = [_stand_in(*item) for item in zip(parts, _names(syslist))]
    if connections is None:
        _check_drivers(stubs, _listed(outputs if outlist is None else outlist))
    named = {key: _listed(value) for key, value in (("inputs", inputs), ("outputs", outputs))}
    ignored = {"ignore_inputs": _listed(ignore_inputs), "ignore_outputs": _listed(ignore_outputs)}
    options = {**named, "check_unused": False}
    if add_unused:
        options = {**named, **ignored, "add_unused": True}
    _warn_of_rounded_gains([connections, inplist, outlist])
    try:
        whole = control.interconnect(stubs, connections, inplist, outlist, **options)
    except (ValueError, TypeError, IndexError, KeyError, RuntimeError) as error:
        raise InputError(f"the signals cannot be connected: {error}") from None
    loop, into = whole.connect_map, whole.input_map
    if check_unused and connections is not False:
        _check_unused(whole, *(names or [] for names in ignored.values()))
    out_of, from_inputs = np.hsplit(whole.output_map, [loop.shape[1]])
    plant = wired(parts, loop, into, out_of, of_inputs=from_inputs)
    own_dt = [(plant.dt, plant.states), (checks.time_base(dt), 1)]
    plant = plant._replace(dt=common_time_base(own_dt))
    if not is_well_posed(plant.matrix):
        raise InputError(
            f"the algebraic loop through {_looped(parts, stubs, loop)} is ill-posed: its equations "
            "have no unique solution; put a lag into it, or change a feedthrough"
        )
    own = [
        f"{stub.name}_{label}"
        for part, stub in zip(parts, stubs)
        for label in part.labels.states or [f"x[{k}]" for k in range(part.states)]
    ]
    labels = Labels(tuple(whole.input_labels), tuple(whole.output_labels), tuple(own))
    labels = systems.checked_labels((0, 0, plant.states), None, None, states).over(labels)
    return UncertainStateSpace._of(plant._replace(labels=labels))._called(name)


def _listed(names: Any) -> Any:
    return [names] if isinstance(names, str) else list(names) if isinstance(names, tuple) else names


def _names(syslist: Sequence[Any]) -> list[str]:
    given = [getattr(part, "name", None) if hasattr(part, "dt") else None for part in syslist]
    for name, count in Counter(filter(None, given)).items():
        if count > 1:
            raise InputError(f"{count} systems have the name {name!r}; give each its own name=")
    return [name or f"part{k}" for k, name in enumerate(given)]


def _stand_in(part: Plant, name: str) -> control.NonlinearIOSystem:
    inputs, outputs = part.labels.inputs or part.inputs, part.labels.outputs or part.outputs
    signals = {"inputs": _listed(inputs), "outputs": _listed(outputs)}
    return control.NonlinearIOSystem(None, lambda *_: None, name=name, **signals)


def _check_drivers(stubs: list[Any], outputs: Any) -> None:
    read = {label for stub in stubs for label in stub.input_labels}
    wanted = [x for x in outputs if isinstance(x, str)] if isinstance(outputs, list) else []
    for stub in stubs:
        read |= {x for x in stub.output_labels if x in wanted or x.rpartition("[")[0] in wanted}
    for label in sorted(read):
        drivers = [stub.name for stub in stubs if label in stub.output_labels]
        if len(drivers) > 1:
            raise InputError(
                f"the signal {label!r} is driven twice, by {' and '.join(drivers)}; rename one "
                "output, and add them with control.summing_junction if that is meant"
            )


def _check_unused(whole: Any, ignore_inputs: list[str], ignore_outputs: list[str]) -> None:
    def left(signals: dict[Any, str], ignored: list[str]) -> list[str]:
        def forms(signal: str) -> set[str]:
            both = {signal, signal.split(".", 1)[1]}
            return both | {re.sub(r"\[\d+\]$", "", form) for form in both}

        return [repr(signal) for signal in signals.values() if not forms(signal) & set(ignored)]

    inputs, outputs = whole.unused_signals()
    passed = whole.output_map[:, whole.connect_map.shape[1] :]
    if undriven := left(inputs, ignore_inputs):
        raise InputError(
            f"nothing drives the input {listing(undriven)}; connect it, add it to inputs=, or "
            "leave it at zero with ignore_inputs="
        )
    if (unread := left(outputs, ignore_outputs)) and not passed.any():
        warnings.warn(
            f"nothing reads the output {listing(unread)}; ignore_outputs= accepts that",
            stacklevel=caller_level(),
        )


def _looped(parts: list[Plant], stubs: list[Any], loop: Array) -> str:
    """Name the outputs that feed back into themselves without passing a state."""
    through, row, col = np.zeros(loop.T.shape), 0, 0
    for part in parts:
        D = floats.nominal(part.matrix)[part.states :, part.states :]
        through[row : row + part.outputs, col : col + part.inputs] = D != 0
        row, col = row + part.outputs, col + part.inputs
    paths = through @ np.abs(loop) > 0
    groups = connected_components(paths, connection="strong")[1]
    names = [label for stub in stubs for label in stub.output_labels]
    chosen = np.flatnonzero((np.bincount(groups)[groups] > 1) | np.diag(paths))
    return listing([repr(names[k]) for k in chosen])


def _warn_of_rounded_gains(item: Any) -> None:
    """python-control keeps the gains of a list of signals as floats."""
    if isinstance(item, list | tuple):
        for part in item:
            _warn_of_rounded_gains(part)
    elif isinstance(item, numbers.Number):
        checks.numeric("a gain of the connections", item, warn=True)

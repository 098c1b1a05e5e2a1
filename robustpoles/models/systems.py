"""From python-control and SciPy systems to arrays, and back."""

from __future__ import annotations

import functools
import inspect
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import control
import numpy as np
import scipy.signal

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._errstate import Function
from .._frozen import Frozen, counted, listing
from ..algebra import floats, graph
from ..algebra.graph import Node
from ..algebra.plant import Labels, Plant
from ..errors import InputError
from ..lfts.system import System
from ..realisation.transfer_matrix import realised

MAX_SIGNALS = 10_000


def check_signals(outputs: int, inputs: int) -> None:
    """Refuse a model whose connections would not fit into memory."""
    checks.within("inputs or outputs", max(outputs, inputs), MAX_SIGNALS, "keep only those in use")


def checked_labels(sizes: tuple[int, ...], *given: Any) -> Labels:
    """Check the names of the inputs, the outputs and the states.

    One name makes name[0], name[1], ..., and a count makes python-control's default names.
    """
    found = []
    for kind, letter, size, names in zip(Labels._fields, "uyx", sizes, given):
        if isinstance(names, int | np.integer) and not isinstance(names, bool):
            if names != size:
                raise InputError(f"{kind}={names} does not fit: the model has {size}")
            names = default_names(letter, size)
        elif isinstance(names, str):
            names = [names] if size == 1 else [f"{names}[{k}]" for k in range(size)]
        if names is not None and not (
            isinstance(names, list | tuple)
            and all(isinstance(name, str) and "." not in name for name in names)
            and len(set(names)) == len(names) == size
        ):
            raise InputError(f"{kind} must be {counted(size, 'distinct name')} without dots")
        found.append(None if names is None else tuple(names))
    return Labels(*found)


def singular_keywords(function: Function) -> Function:
    """Let a function take input=, output= and state= for their plurals, as python-control's do."""
    plurals = [name for name in Labels._fields if name in inspect.signature(function).parameters]

    @functools.wraps(function)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        for plural in plurals:
            singular = plural.removesuffix("s")
            if singular in keywords and plural in keywords:
                raise InputError(f"give {singular}= or {plural}=, not both")
            if singular in keywords:
                keywords[plural] = keywords.pop(singular)
        return function(*args, **keywords)

    return cast(Function, wrapper)


def default_names(letter: str, size: int) -> tuple[str, ...]:
    """Return the names that python-control gives to signals."""
    return tuple(f"{letter}[{k}]" for k in range(size))


def are_given(names: tuple[str, ...] | None) -> bool:
    """Say whether signals have other names than python-control's defaults."""
    return names is not None and all(names != default_names(x, len(names)) for x in "uy")


def signal_indices(kind: str, key: Any, names: tuple[str, ...] | None, size: int) -> Array:
    """Read an index, a slice, a name or a list of them. "y" also stands for y[0], y[1], ..."""
    names = names or default_names("y" if kind == "output" else "u", size)
    found: list[int] = []
    for item in key if isinstance(key, list | tuple | np.ndarray) else [key]:
        if isinstance(item, str):
            matches = [k for k, name in enumerate(names) if name == item]
            matches = matches or [k for k, x in enumerate(names) if x.rpartition("[")[0] == item]
        elif isinstance(item, slice | int | np.integer) and not isinstance(item, bool):
            whole = isinstance(item, slice) or -size <= item < size
            matches = np.atleast_1d(np.arange(size)[item]).tolist() if whole else []
        else:
            raise InputError(f"choose {kind}s by index, slice or name, not by {item!r}")
        if not matches:
            raise InputError(
                f"there is no {kind} {item!r}; the {kind}s are {listing(list(names), 12)}"
            )
        found += matches
    if not found:
        raise InputError(f"choose at least one {kind}")
    return np.array(found)


@dataclass(frozen=True, repr=False, eq=False)
class ComplexSystem(Frozen):
    """A member with complex matrices, which ``control.StateSpace`` cannot hold.

    Attributes
    ----------
    A, B, C, D : ndarray
    dt : float, True or None

    See Also
    --------
    Witness.as_systems

    Examples
    --------
    >>> rp.ss(rp.NormBounded("d", 1) - 2, 1, 1, 0).at({"d": 1j})
    ComplexSystem: 1 state, 1 input, 1 output
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: TimeBase

    def poles(self) -> Array:
        """Return the eigenvalues of A.

        Returns
        -------
        ndarray of complex

        Examples
        --------
        >>> rp.ss(rp.NormBounded("d", 1) - 2, 1, 1, 0).at({"d": 1j}).poles()
        array([-2.+1.j])
        """
        return np.linalg.eigvals(self.A)

    def __call__(self, s: complex) -> Any:
        G = self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, self.B) + self.D
        return G.item() if G.size == 1 else G

    def _summary(self) -> str:
        (p, m), n = self.D.shape, len(self.A)
        return (
            f"ComplexSystem: {counted(n, 'state')}, {counted(m, 'input')}, {counted(p, 'output')}"
        )


def is_system(value: Any) -> bool:
    kinds = control.InputOutputSystem, scipy.signal.lti, scipy.signal.dlti, ComplexSystem
    return isinstance(value, kinds)


def is_model(value: Any) -> bool:
    """Say whether `value` is one of this library's models."""
    return hasattr(type(value), "is_d_stable")


def is_transfer_function(value: Any) -> bool:
    kinds = control.TransferFunction, scipy.signal.TransferFunction, scipy.signal.ZerosPolesGain
    return isinstance(value, kinds)


def time_base_of(sys: Any) -> TimeBase:
    return 0 if isinstance(sys, scipy.signal.lti) else checks.time_base(sys.dt)


def own_time_base(own: TimeBase, given: Any) -> TimeBase:
    """Return a system's time base. A `dt` that is given beside it must agree."""
    return checks.common_time_base(own, given) if checks.time_base(given) else own


def name_of(sys: Any) -> str | None:
    """Return the name that a user gave to a system."""
    name = getattr(sys, "name", None)
    return None if name is None or re.match(r"sys\[\d+\]", name) else name


def labels_of(sys: Any) -> Labels:
    if not isinstance(sys, control.InputOutputSystem):
        return Labels()
    states = tuple(sys.state_labels) if isinstance(sys, control.StateSpace) else None
    return Labels(tuple(sys.input_labels), tuple(sys.output_labels), states)


def polynomials_of(name: str, sys: Any) -> tuple[list[list[Node]], list[list[Node]]]:
    """Return the numerators and the denominators of a transfer function, without leading zeros."""
    if isinstance(sys, scipy.signal.ZerosPolesGain):
        gains = checks.numeric(f"{name}.gain", sys.gain, warn=True).ravel()
        zeros = np.atleast_2d(checks.numeric(f"{name}.zeros", sys.zeros, warn=True))
        den = _from_roots(checks.numeric(f"{name}.poles", sys.poles, warn=True).ravel(), 1.0)
        rows = zip(zeros, np.broadcast_to(gains, len(zeros)))
        return [[_from_roots(row, gain)] for row, gain in rows], [[den]] * len(zeros)
    if isinstance(sys, control.TransferFunction):
        grids = sys.num_array.tolist(), sys.den_array.tolist()
    else:
        grids = [[row] for row in np.atleast_2d(sys.num)], [[sys.den]] * len(np.atleast_2d(sys.num))

    def trimmed(polynomial: Any) -> Node:
        coefficients = np.trim_zeros(checks.numeric(name, polynomial, warn=True).ravel(), "f")
        return graph.constant(coefficients if len(coefficients) else np.zeros(1))

    nums, dens = ([[trimmed(p) for p in row] for row in grid] for grid in grids)
    if not all(den.data.any() for row in dens for den in row):
        raise InputError(f"{name} has a denominator that is zero")
    return nums, dens


def _from_roots(roots: Array, gain: complex) -> Node:
    """Multiply the factors out in fractions: rounded coefficients can have other roots."""
    real, imag = (np.array([Fraction(part)]) for part in (gain.real, gain.imag))
    for root in roots.astype(complex) if gain else ():
        a, b = np.array([1, -Fraction(root.real)]), np.array([0, -Fraction(root.imag)])
        real, imag = (
            np.convolve(real, a) - np.convolve(imag, b),
            np.convolve(real, b) + np.convolve(imag, a),
        )
    parts = [
        graph.constant(p.astype(float) if (p == p.astype(float)).all() else p) for p in (real, imag)
    ]
    return graph.add(parts[0], graph.scaled(1j, parts[1])) if imag.any() else parts[0]


def plant_of(name: str, sys: Any) -> Plant:
    """Return any linear system in the typed form."""
    if is_transfer_function(sys):
        grids = polynomials_of(name, sys)
        if any(n.size > d.size for rows in zip(*grids) for n, d in zip(*rows)):
            raise InputError(f"{name} is improper: it has more zeros than poles; add a fast pole")
        plant = realised(*grids, time_base_of(sys))
    else:
        A, B, C, D = arrays_of(name, sys)
        plant = Plant(graph.constant(np.block([[A, B], [C, D]])), len(A), (), None)
    return plant._replace(dt=time_base_of(sys), labels=labels_of(sys))


def arrays_of(name: str, sys: Any) -> System:
    """Return checked copies of the state-space matrices of any linear system."""
    if is_transfer_function(sys):
        plant = plant_of(name, sys)
        return System.split(floats.nominal(plant.matrix), plant.states)
    if not isinstance(sys, control.StateSpace | scipy.signal.StateSpace | ComplexSystem):
        raise InputError(
            f"{name} must be a StateSpace or a TransferFunction, not a {type(sys).__name__}"
        )
    D = checks.matrix(f"{name}.D", sys.D, warn=True)
    n, (p, m) = len(sys.A), D.shape
    shapes = {"A": (n, n), "B": (n, m), "C": (p, n)}
    A, B, C = (
        checks.matrix(f"{name}.{M}", getattr(sys, M), *size, warn=True)
        for M, size in shapes.items()
    )
    return System(A, B, C, D)


def arrays(A: Any, B: Any, C: Any, D: Any, prefix: str = "") -> System:
    """Return checked copies of four matrices. B and C default to the identity, and D to zero."""
    A = checks.square(f"{prefix}A", A, warn=True)
    B = np.eye(len(A)) if B is None else checks.matrix(f"{prefix}B", B, len(A), None, warn=True)
    C = np.eye(len(A)) if C is None else checks.matrix(f"{prefix}C", C, None, len(A), warn=True)
    D = checks.numeric(f"{prefix}D", 0 if D is None else D, warn=True)
    shape = len(C), B.shape[1]
    check_signals(*shape)
    zero = D.size == 1 and not D.any()
    return System(A, B, C, np.zeros(shape) if zero else checks.matrix(f"{prefix}D", D, *shape))


def member(system: System, dt: TimeBase, labels: Labels) -> Any:
    """Return a python-control system; the state matrix where there are no signals."""
    system = System(*(M.copy() if np.iscomplex(M).any() else M.real.copy() for M in system))
    if not any(system.D.shape):
        return system.A
    if not system.real:
        return ComplexSystem(*system, dt)
    if not system.D.size:  # python-control needs signals on both sides
        A, B, C, _ = system
        B, C = B if B.size else np.zeros((len(A), 1)), C if C.size else np.eye(len(A))
        system = System(A, B, C, np.zeros((len(C), B.shape[1])))
    return control.StateSpace(*system, dt, remove_useless_states=False, **labels.keywords())


def transfer_function(nums: list, dens: list, dt: TimeBase, labels: Labels) -> Any:
    """Return a python-control transfer function that keeps its poles where a numerator is zero."""
    result = control.TransferFunction(nums, dens, dt, **labels.keywords())
    for i, j in np.ndindex(result.shape):
        result.den_array[i, j] = np.trim_zeros(dens[i][j], "f")
    return result

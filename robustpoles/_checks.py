"""The validators that every public entry point shares."""

from __future__ import annotations

import math
import numbers
import sys
import warnings
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .errors import InputError, LimitError, caller_level

Array: TypeAlias = NDArray[Any]
TimeBase: TypeAlias = float | bool | None
Seed: TypeAlias = int | np.random.Generator | None

MAX_ENTRIES = 200_000_000  # of one array that is copied
_WHOLE = 2.0**53  # floats hold every integer up to this one


def numeric(
    name: str, value: Any, *, real: bool = False, finite: bool = True, warn: bool = False
) -> Array:
    """Return a float or complex copy of `value`; complex only if an imaginary part is nonzero.

    With `warn`, it warns of a number that no float equals. That is for what a proof is about.
    """
    shape = getattr(value, "shape", ())  # a sparse matrix or a view may stand for much more
    if isinstance(shape, tuple):
        within(f"entries of {name}", math.prod(shape), MAX_ENTRIES, "use a smaller model")
    if scipy.sparse.issparse(value):
        value = value.toarray()
    try:
        array = np.array(value, subok=False)
        if array.dtype.kind not in "biufcO" or value is None:
            raise TypeError
        array = _as_floats(array)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number or a rectangular array of numbers; "
            f"this {type(value).__name__} is neither"
        ) from None
    except (OverflowError, FloatingPointError):
        raise InputError(f"{name} is too large for a float; rescale it") from None
    if finite and not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; every entry must be finite")
    if warn and _unrounded(value, array) is not None:
        warnings.warn(
            f"{name} holds a number that no float equals, so every answer is about the nearest "
            "float. Round it yourself with float(...); rp.ss, rp.tf and expressions keep such "
            "numbers exactly",
            stacklevel=caller_level(),
        )
    if array.dtype.kind == "c":
        if not array.imag.any():
            return array.real.copy()
        if real:
            raise InputError(f"{name} must be real, but has an imaginary part")
    return array


def _as_floats(array: Array) -> Array:
    if array.dtype.kind in "biu" or array.dtype == float:
        return array.astype(float, copy=False)
    with np.errstate(over="raise"):  # a long double may be too large
        return array.astype(float if array.dtype.kind == "f" else complex, copy=False)


def _unrounded(value: Any, nearest: Array) -> Array | None:
    """Return the entries of `value` as objects, if the floats `nearest` are other numbers."""
    if isinstance(value, float | complex):
        return None
    value = value.toarray() if scipy.sparse.issparse(value) else value
    dtype = np.asarray(value).dtype
    if np.can_cast(dtype, complex):
        # Only large integers are rounded then. In a list, they may stand among floats.
        has_no_integers = isinstance(value, np.ndarray) and dtype.kind in "fc"
        if has_no_integers or np.abs(nearest.real).max(initial=0) < _WHOLE:
            return None
    # Python's own numbers compare exactly with floats; NumPy's integers do not.
    entries = np.array(value, dtype=object, subok=False)
    entries.flat[:] = [
        x.item() if isinstance(x, np.generic | np.ndarray) else x for x in entries.flat
    ]
    pairs = zip(entries.flat, nearest.ravel().tolist())
    return None if all(entry == rounded for entry, rounded in pairs) else entries


def numeric_with_fractions(name: str, value: Any) -> tuple[Array, tuple[Array, Array] | None]:
    """Return `numeric`, and if that rounds, the real and the imaginary part as `Fraction`s."""
    nearest = numeric(name, value)
    entries = _unrounded(value, nearest)
    if entries is None:
        return nearest, None
    real, imag = np.empty(entries.shape, object), np.empty(entries.shape, object)
    real.flat[:] = [_fraction(name, getattr(entry, "real", entry)) for entry in entries.flat]
    imag.flat[:] = [_fraction(name, getattr(entry, "imag", 0)) for entry in entries.flat]
    return nearest, (real, imag)


def _fraction(name: str, number: Any) -> Fraction:
    if hasattr(number, "as_integer_ratio"):
        result = Fraction(*number.as_integer_ratio())
    elif hasattr(number, "denominator"):
        result = Fraction(int(number.numerator), int(number.denominator))
    else:
        raise InputError(
            f"{name} holds a {type(number).__name__}, which cannot be kept exactly; round it "
            "yourself with float(...)"
        )
    if abs(result) < sys.float_info.min and result != float(result):
        raise InputError(f"{name} is too small for a float; rescale it")
    return result


def scalar(name: str, value: Any, *, real: bool = False, warn: bool = False) -> complex:
    """Return `value` as one finite number."""
    array = numeric(name, value, real=real, warn=warn)
    if array.size != 1:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}")
    return complex(array.item())


def real_scalar(name: str, value: Any, *, warn: bool = False) -> float:
    """Return `value` as one finite real number."""
    return scalar(name, value, real=True, warn=warn).real


def positive(name: str, value: Any, *, or_zero: bool = False, warn: bool = False) -> float:
    """Return `value` as a positive number."""
    result = real_scalar(name, value, warn=warn)
    if result < 0 or (result == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' * or_zero}positive, not {result:g}")
    return result


def count(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def oriented(name: str, shape: tuple[int, ...], rows: int | None, cols: int | None) -> tuple:
    """Return the 2-D shape that an array of `shape` takes where `rows` by `cols` is expected."""
    if len(shape) > 2:
        raise InputError(f"{name} must be a matrix, not an array of shape {shape}")
    size = int(np.prod(shape))
    options = [shape] if len(shape) == 2 else [(size, 1), (1, size)]
    if size == 0:
        options.append((rows or 0, cols or 0))
    for option in options:
        if rows in (None, option[0]) and cols in (None, option[1]) and np.prod(option) == size:
            return option
    wanted = " and ".join(
        f"{n} {word}{'s' * (n != 1)}" for n, word in ((rows, "row"), (cols, "column"))
        if n is not None
    )  # fmt: skip
    raise InputError(f"{name} has shape {shape}, but must have {wanted}")


def matrix(
    name: str,
    value: Any,
    rows: int | None = None,
    cols: int | None = None,
    *,
    real: bool = False,
    warn: bool = False,
) -> Array:
    """Return a 2-D copy of `value`. A vector is turned the way that fits."""
    array = numeric(name, value, real=real, warn=warn)
    return array.reshape(oriented(name, array.shape, rows, cols))


def square(name: str, value: Any, *, real: bool = False, warn: bool = False) -> Array:
    """Return a copy of `value` as a square matrix with at least one row."""
    array = matrix(name, value, real=real, warn=warn)
    if array.shape[0] != array.shape[1] or array.size == 0:
        raise InputError(f"{name} must be a square matrix that is not empty, not {array.shape}")
    return array


def hermitian(name: str, array: Array) -> Array:
    """Return the square `array`, which must be Hermitian up to rounding."""
    if np.abs(array - array.conj().T).max() > 1e-10 * np.abs(array).max():
        raise InputError(f"{name} must be symmetric (Hermitian, if it is complex)")
    return (array + array.conj().T) / 2


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name}={value!r} does not apply here; choose from {list(options)}")
    return value


def tolerance(value: Any) -> float:
    """Return `value` as a relative tolerance."""
    rtol = real_scalar("rtol", value)
    if not 0 < rtol < 1:
        raise InputError(f"rtol must lie between 0 and 1, not {rtol:g}")
    return rtol


def time_base(dt: Any) -> TimeBase:
    """Return `dt` as python-control reads it: 0, a period, True or None."""
    if dt is None:
        return None
    if isinstance(dt, bool | np.bool_):
        return True if dt else 0
    return positive("dt", dt, or_zero=True) or 0


def common_time_base(first: TimeBase, second: TimeBase) -> TimeBase:
    """Return the time base of two connected systems."""
    if first is None or (first is True and second):
        return second
    if second is None or (second is True and first):
        return first
    if first is not True and second is not True and np.isclose(first, second, 1e-9, 0):
        return first
    raise InputError(
        f"mixed time bases: dt={first} and dt={second}; resample one system so that they agree"
    )


def generator(rng: Seed, default: int | None = 0) -> np.random.Generator:
    """Return the generator for `rng`; without one, that of the seed `default`."""
    try:
        return np.random.default_rng(default if rng is None else rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed or a numpy Generator, not {rng!r}") from None


def within(what: str, amount: float, limit: float, advice: str) -> None:
    """Refuse an `amount` that is past its `limit`."""
    if amount > limit:
        if amount > 1e300:  # an integer may be past all floats
            shown = "more than 1e+300"
        else:
            shown = f"{amount:,.0f}" if amount < 1e12 else f"{amount:.2g}"
        raise LimitError(f"{shown} {what} are past the limit of {limit:,.0f}; {advice}")


def refuse_large(value: Any, check: Callable[[int], None]) -> None:
    """Check the number of rows of `value` before it is copied."""
    shape: Any = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", ())
    check(shape[0] if len(shape) else 1)


def is_matrix(value: Any) -> bool:
    """Say whether `value` has two dimensions."""
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return len(getattr(value, "shape", ())) == 2


def gains(name: str, value: Any) -> Array:
    """Return `value` as an array of gains."""
    array = numeric(name, value, real=True)
    if (array < 0).any():
        raise InputError(
            f"{name} must not be negative; for positive feedback, negate the controller"
        )
    return array

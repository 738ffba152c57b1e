"""Numbers in both precisions, between NumPy, mpmath and the native module.

A double-double is the sum of two floats, its words. The native module takes an array of values with
two more axes: for the real and any imaginary part, and then for the words.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import ProblemError

Array: TypeAlias = NDArray[Any]
Words: TypeAlias = NDArray[np.float64]
#: An array of each word: the values to 16 digits and, in double-double, what those round off.
Digits: TypeAlias = Sequence[Array]

#: The precision in which mpmath carries a double-double through a calculation.
BITS = 120


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Number) or hasattr(value, "_mpf_")


def is_complex(number: object) -> bool:
    return isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real)


def exact(real: Any) -> Fraction:
    """The value of a finite real number of any type."""
    if hasattr(real, "_mpf_"):
        # A constant such as `mpmath.pi` is called with the precision.
        sign, mantissa, exponent, _ = (real(prec=BITS) if callable(real) else real)._mpf_
        return Fraction(2) ** int(exponent) * int(-mantissa if sign else mantissa)
    if isinstance(real, numbers.Integral):
        return Fraction(int(real))
    return Fraction(*real.as_integer_ratio())


def split(real: Any) -> tuple[float, float]:
    """The words of a real number."""
    high = float(real)
    return high, float(exact(real) - Fraction(high)) if math.isfinite(high) else 0.0


def split_decimal(real: Any, name: str) -> tuple[float, float]:
    """As `split`, but a float stands for its shortest decimal, as in a problem file."""
    if not is_number(real) or is_complex(real) or not math.isfinite(real):
        raise ProblemError(f"`{name}` must be a finite real number, but is {real!r}")
    return split(Decimal(repr(float(real))) if isinstance(real, float) else real)


def to_words(values: Any, words: int | None = None, parts: int | None = None) -> Words:
    """Values of any type, order and stride. By default there are as many words as they need."""
    try:
        is_masked = np.ma.is_masked(values) if hasattr(values, "mask") else False
        array = np.asarray(values)
    except ValueError as error:
        raise ProblemError(f"these values are no array: {error}") from None
    is_object = array.dtype.kind == "O" and all(map(is_number, array.flat))
    if is_masked or not (is_object or array.dtype.kind in "biufc"):
        what = "masked values" if is_masked else f"values of type {array.dtype}"
        raise ProblemError(f"an array of numbers is needed, but this has {what}")
    if parts is None:
        parts = 1 + (any(map(is_complex, array.flat)) if is_object else array.dtype.kind == "c")
    if words is None:
        words = 2 if is_object or array.real.itemsize > 8 else 1
    result = np.zeros((*array.shape, parts, words))
    if is_object:
        pairs = [[split(z.real)[:words], split(z.imag)[:words]][:parts] for z in array.flat]
        result[...] = np.reshape(pairs, result.shape)
        return result
    for index, part in enumerate([array.real, array.imag] if parts == 2 else [array.real]):
        result[..., index, 0] = part
        if words == 2:
            result[..., index, 1] = part - result[..., index, 0]
    return result


def from_words(words: Words) -> Array:
    """The inverse of `to_words`: floats, or mpmath's numbers for double-doubles."""
    kind = np.complex128 if words.shape[-2] == 2 else np.float64
    digits = [np.ascontiguousarray(word).view(kind)[..., 0] for word in np.moveaxis(words, -1, 0)]
    return digits[0] if len(digits) == 1 else np.asarray(to_mpmath(digits))


def from_series(series: tuple[bool, list[Words]], shape: tuple[int, ...]) -> Digits:
    """What the native module has recorded, without a copy."""
    kind = np.complex128 if series[0] else np.float64
    return [word.view(kind).reshape(shape) for word in series[1]]


def by_column(
    names: Sequence[str], columns: Sequence[tuple[bool, list[Words]]]
) -> dict[str, Digits]:
    """Lists that the native module has recorded, of which the first has the times."""
    return {n: from_series(own, (-1,)) for n, own in zip(["t", *names], columns, strict=True)}


def to_mpmath(digits: Digits) -> Any:
    """The exact sum of the words, whatever mpmath's working precision."""
    mpmath = optional("mpmath")
    add = np.frompyfunc(lambda high, low: mpmath.fadd(high, low, exact=True), 2, 1)
    return add(digits[0], digits[1] if len(digits) == 2 else 0.0)


def optional(module: str) -> Any:
    """A module that the package does not depend on."""
    try:
        return __import__(module, fromlist=["_"])
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"this needs {package}: pip install {package}", name=package) from error

"""Tables in Python as the keys and values of a problem file."""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from decimal import Context, Decimal
from typing import Any

import numpy as np

from ._errors import ProblemError
from ._method import Method, key_of
from ._numbers import exact, is_complex, is_number

_KEY = re.compile(r"\w+(\.\w+)*")
_DATA = re.compile(r"fields\.\w+\.initial(_rate)?|definitions\.\w+")


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key."""
    for name, value in table.items():
        key = f"{prefix}{name}"
        if not (isinstance(name, str) and _KEY.fullmatch(key)):
            raise ProblemError(f"`{key}` is no key; use letters, digits and `_` in a string")
        if isinstance(value, Mapping):
            yield from flatten(value, f"{key}.")
        elif isinstance(value, Method) or (key == "time.method" and isinstance(value, os.PathLike)):
            yield key, key_of(value)
        elif isinstance(value, os.PathLike):
            yield f"{key}.file" if _DATA.fullmatch(key) else key, os.fspath(value)
        else:
            yield key, value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def is_data(key: str, value: object) -> bool:
    """Whether this gives values on the grid, as an array or a function."""
    is_plain = value is None or isinstance(value, str | np.bool_) or is_number(value)
    # Above the second order in time, a list gives one derivative after another.
    is_plain |= key.endswith("_rate") and isinstance(value, list | tuple)
    return not is_plain and bool(_DATA.fullmatch(key))


def _decimal(real: Any) -> str:
    """A float stands for its shortest decimal. Anything longer keeps more than 32 digits."""
    if isinstance(real, numbers.Integral):
        return str(int(real))
    if isinstance(real, float | np.float32) or not np.isfinite(float(real)):
        return repr(float(real))
    fraction = exact(real)
    return str(Context(prec=40).divide(Decimal(fraction.numerator), fraction.denominator))


def to_toml(key: str, value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if is_complex(value):
        return f'"{_decimal(value.real)} + {_decimal(value.imag)}*i"'
    if is_number(value):
        return _decimal(value)
    if isinstance(value, Mapping):
        pairs = (f"{to_toml(key, name)} = {to_toml(key, item)}" for name, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(to_toml(key, item) for item in value)}]"
    raise ProblemError(
        f"`{key}` cannot be {value!r}; give a number or a formula in a string, since only initial "
        "data and definitions may be arrays or functions"
    )

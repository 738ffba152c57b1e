"""A problem, from a file, from text or from tables."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._errors import ProblemError
from ._labels import Labelled, on_grid, read
from ._numbers import Array, Words
from ._tables import flatten, is_data, to_toml

#: A section of a problem, the formula of its `hamiltonian`, or its `digits`.
Table: TypeAlias = Mapping[str, Any] | str | int

#: The library refuses a larger file, so no more of it is read.
_MOST_BYTES = 1 << 20


class Problem:
    """A problem, with the keys of a problem file. It never changes, and it pickles.

    `source` is a path, TOML text, a dict of tables, or another problem. Keywords are tables too:
    `domain`, `parameters`, `definitions`, `fields`, `monitors`, `time` and `output`. They override
    the source key by key, so `Problem("cgl.toml", time={"end": 5})` keeps the file's step.
    `digits` is a keyword too.

    Initial data and definitions may also be arrays, indexed `[x, y, z]`, or functions of the
    coordinates. A function gets an array of the grid's shape for each axis. An array of xarray's
    or pandas' is placed by its labels.

    Keys and formulas are checked when the problem is used.
    """

    _name: str
    _contents: bytes
    _folder: str
    _overrides: dict[str, str]
    #: Functions, and the words of arrays.
    _data: dict[str, Any]

    def __init__(self, source: Source = None, /, **tables: Table) -> None:
        if isinstance(source, Problem):
            vars(self).update(vars(source))
            self._overrides, self._data = dict(source._overrides), dict(source._data)
        else:
            self._name, self._folder, self._overrides, self._data = "problem", os.getcwd(), {}, {}
            if source is None:
                source, tables = tables, {}
            self._read(source)
        for key, value in flatten(tables):
            self._override(key, value)

    def _read(self, source: object) -> None:
        if isinstance(source, Mapping):
            lines = []
            for key, value in flatten(source):
                if is_data(key, value):
                    self._override(key, value)
                    lines.append(f'{key} = "array"\n')
                elif value is not None:
                    lines.append(f"{key} = {to_toml(key, value)}\n")
            self._contents = "".join(lines).encode()
        elif isinstance(source, str) and _is_text(source):
            self._contents = source.encode()
        elif isinstance(source, str | os.PathLike):
            self._name = os.path.expanduser(source)
            self._folder = os.path.join(self._folder, os.path.dirname(self._name))
            self._contents = b""
            with open(self._name, "rb", buffering=0) as file:
                while len(self._contents) <= _MOST_BYTES and (more := file.read(1 << 14)):
                    self._contents += more
        else:
            kind = type(source).__name__
            raise TypeError(f"a problem is a path, TOML text or a dict, but this is a {kind}")

    def _override(self, key: str, value: Any) -> None:
        self._overrides.pop(key, None)
        self._data = {own: data for own, data in self._data.items() if not _overlap(own, key)}
        if not is_data(key, value):
            self._overrides[key] = to_toml(key, value)
        else:
            with _naming(key):
                self._data[key] = value if callable(value) else read(value)

    def _without_data(self) -> _native.Problem:
        problem = _native.Problem(self._name, self._contents, self._folder)
        for key, text in self._overrides.items():
            problem = problem.with_override(f"{key} = {text}")
        return problem

    def _arrays(self) -> dict[str, Words]:
        """The data in the order of the grid, with each function evaluated."""
        needs_grid = any(callable(d) or isinstance(d, Labelled) for d in self._data.values())
        axes = self.coordinates() if needs_grid else ()

        def words(key: str, data: Any) -> Words:
            values: Any = data(*np.meshgrid(*axes, indexing="ij")) if callable(data) else None
            with _naming(key):
                if callable(data):
                    is_uniform = np.ndim(values) == 0
                    data = read(np.full([len(a) for a in axes], values) if is_uniform else values)
                return on_grid(data, axes)

        return {key: words(key, data) for key, data in self._data.items()}

    def _sampled(self) -> Problem:
        """The same problem, whose functions have been called for good."""
        if not self._data:
            return self
        problem = Problem(self)
        problem._data = self._arrays()
        return problem

    def _to_native(self) -> _native.Problem:
        problem = self._without_data()
        for key, words in self._arrays().items():
            problem = problem.with_array(key, words)
        return problem

    def coordinates(self) -> tuple[Array, ...]:
        """The points along each axis."""
        problem = self._without_data()
        for key in self._data:
            problem = problem.with_override(f"{key} = 0")
        return tuple(problem.coordinates())

    def check(self) -> str:
        """Makes every check that comes before a run, and reports as `pseudosym check` does."""
        return self._to_native().check()

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps([data for data in self._data.values() if callable(data)])
        except (pickle.PicklingError, AttributeError, TypeError):
            # A lambda does not pickle, but its values do.
            return vars(self._sampled())
        return vars(self)

    def __repr__(self) -> str:
        changed = "".join(f", {key} = {text}" for key, text in self._overrides.items())
        return f"<pseudosym.Problem from {self._name}{changed}>"


Source: TypeAlias = Problem | Mapping[str, Any] | str | os.PathLike[str] | None


def _is_text(source: str) -> bool:
    """A path may hold a `=` too, as that of a sweep often does."""
    is_path = source.endswith(".toml") or os.path.exists(os.path.expanduser(source))
    return "\n" in source or ("=" in source and not is_path)


def _overlap(key: str, other: str) -> bool:
    return f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.")


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"cannot use `{key}`: {error}") from None


def example(name: str) -> str:
    """The text of a commented problem, such as "fisher". `pseudosym example` lists them."""
    return _native.example(name)

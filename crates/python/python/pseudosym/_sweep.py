"""One problem, solved for many values of its parameters or its initial data."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import ProblemError, warn
from ._numbers import Array, Digits, by_column, from_series, to_mpmath
from ._problem import Problem, Source, Table
from ._progress import Progress, shown
from ._result import Grid, unknown
from ._simulation import thread_count
from ._tables import to_toml


class Sweep(Grid):
    """What `sweep` returns. `result["u"]` is a field or a monitor, indexed `[*member, time, x, …]`.

    A member that has ended early or failed has its last state next, and then NaN.
    """

    shape: tuple[int, ...]
    """That of the members."""
    values: dict[str, Array]
    """What was varied, in each member."""
    t: Array
    """The times of each member's snapshots."""
    fields: tuple[str, ...]
    monitors: tuple[str, ...]
    events: dict[str, dict[str, Array]]
    """As `Result.events`, for all members in turn. "sweep.member" has the flat index of each."""
    steps: Array
    errors: Array
    """Why each member has failed, or None."""
    warnings: Array
    """A tuple for each member."""

    def __init__(self, found: Mapping[str, Any], shape: tuple[int, ...] | None) -> None:
        self.shape = shape = tuple(found["shape"]) if shape is None else shape
        self._axes = [from_series(axis, (-1,)) for axis in found["axes"]]
        self.fields, self.monitors = tuple(found["fields"]), tuple(found["monitors"])
        self.precision, names = found["precision"], [*self.fields, *self.monitors]
        self._counts = np.reshape(found["counts"], shape)
        grid, rows = [len(axis[0]) for axis in self._axes], (*shape, int(self._counts.max()))
        self._columns = {
            name: from_series(series, (*rows, *grid) if name in self.fields else rows)
            for name, series in zip(["t", *names], found["columns"], strict=True)
        }
        self.t = self._columns["t"][0]
        self.values = {name: np.reshape(own, shape) for name, own in found["values"]}
        self.events = {
            event: {"sweep.member": np.array(members, dtype=int)}
            | {name: digits[0] for name, digits in by_column(names, columns).items()}
            for event, members, columns in found["events"]
        }
        self.steps = np.reshape(found["steps"], shape)
        self.errors = np.fromiter(found["errors"], object).reshape(shape)
        self.warnings = np.fromiter(map(tuple, found["warnings"]), object).reshape(shape)

    def _digits(self, name: str) -> Digits:
        if name not in self._columns:
            raise unknown(name, list(self._columns))
        return self._columns[name]

    def __getitem__(self, name: str) -> Array:
        return self._digits(name)[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def final(self, name: str) -> Array:
        """The last value of a field, a monitor or "t" in each member, or NaN if that has failed."""
        last: Array = np.array(self[name][(*np.indices(self.shape), self._counts - 1)])
        last[self.errors.astype(bool)] = np.nan
        return last

    def to_mpmath(self, name: str, index: Any = ...) -> Any:
        """A field, a monitor or "t" in every digit, or that `index` of it."""
        return to_mpmath([word[index] for word in self._digits(name)])

    def __repr__(self) -> str:
        members = " × ".join(map(str, self.shape))
        return f"<pseudosym.Sweep of {', '.join(self.values)}: {members} members>"


def sweep(
    problem: Source = None,
    values: Mapping[str, Any] | None = None,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    **tables: Table,
) -> Sweep:
    """Solves a problem for many values, on all threads and, for an ODE, in vector lanes.

    >>> decay = {"parameters": {"k": 1}, "fields": {"u": {"initial": 1, "equation": "-k*u"}}}
    >>> result = sweep(decay, {"k": [1, 2, 3]}, time={"end": 1, "tolerance": 1e-10})
    >>> result.final("u").round(6)
    array([0.367879, 0.135335, 0.049787])

    Args:
        problem: As for `solve`.
        values: Real values for some parameters, or for the initial values of some fields. They are
            broadcast against each other. Without them the problem's own table `sweep` is used.
        out: A folder for the tables and the pictures. Without it nothing is written.
        overwrite: Replace an earlier sweep in `out`.
        threads: How many to use; by default all cores. The result does not depend on it.
        progress: As for `solve`.
        **tables: The problem's tables, or overrides of their keys.

    A member that fails gives a warning, and does not stop the others.
    """
    native, shape = Problem(problem, **tables)._to_native(), None
    if values is not None:
        try:
            arrays = np.broadcast_arrays(*map(np.asarray, values.values()))
        except ValueError as error:
            raise ProblemError(f"the values of a sweep do not fit together: {error}") from None
        table = {name: array.ravel() for name, array in zip(values, arrays, strict=True)}
        native = native.with_override(f"sweep = {to_toml('sweep', table | {'together': True})}")
        shape = arrays[0].shape if arrays else None
    with shown(progress) as callback:
        folder = None if out is None else Path(out)
        found = native.sweep((folder, overwrite), thread_count(threads), callback)
    warn(found["summary"])
    return Sweep(found, shape)

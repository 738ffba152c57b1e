"""A problem being solved step by step."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any

from . import _native
from ._errors import Error, ProblemError, warn
from ._labels import on_grid, read
from ._numbers import Array, Digits, by_column, from_series, split_decimal, to_mpmath
from ._problem import Problem, Source, Table
from ._progress import Progress, shown
from ._result import AXES, Accuracy, Grid, Layout, Result, unknown
from ._tables import to_toml


def thread_count(threads: int | None) -> int:
    """As the library counts them, with 0 for all cores."""
    if threads is not None and operator.index(threads) < 1:
        raise ProblemError(f"`threads` is {threads}; give 1 or more, or None for all cores")
    return threads or 0


class Simulation(Grid):
    """A problem being solved, with every check that `solve` makes. It keeps no past states.

    The problem and the tables are those of `Problem`, and `threads` is as for `solve`.
    `simulation["u"]` is a read-only copy of a field, indexed `[x, y, z]`, and assigning to it
    replaces the field. In double-double it has 16 digits, and `to_mpmath` has them all.

    After an exception or Ctrl-C it holds the last good state, and can go on. A pickle or a copy
    goes on bit for bit as the original would.
    """

    fields: tuple[str, ...]
    """The names of the fields."""
    arrays: tuple[str, ...]
    """The names of the saved formulas and the spectra, which are read as fields are."""
    wavenumbers: dict[str, Array]
    """Those of each spectrum."""

    def __init__(
        self, problem: Source = None, /, *, threads: int | None = None, **tables: Table
    ) -> None:
        self.__setstate__((Problem(problem, **tables)._sampled(), thread_count(threads), None, 0))
        self._warn()

    def __getstate__(self) -> tuple[Problem, int, bytes | None, int]:
        return self._problem, self._threads, self._native.save(), self._warned

    def __setstate__(self, state: tuple[Problem, int, bytes | None, int]) -> None:
        self._problem, self._threads, checkpoint, self._warned = state
        self._native = _native.Simulation(self._problem._to_native(), self._threads, checkpoint)
        self._axes = [from_series(axis, (-1,)) for axis in self._native.axes()]
        arrays = self._native.arrays()
        self._layout = Layout(
            self._axes,
            {name: [AXES[axis] for axis in axes] for name, axes, _ in arrays},
            {name: from_series(own, (-1,)) for name, _, own in arrays if own},
            self._native.labels(),
        )
        self.arrays = tuple(self._layout.arrays)
        self.wavenumbers = {name: own[0] for name, own in self._layout.wavenumbers.items()}
        fields, self._monitors, self._events = self._native.names()
        self.fields, self.precision = tuple(fields), self._native.status()["precision"]

    def _warn(self) -> None:
        findings = self.warnings
        new, self._warned = findings[self._warned :], len(findings)
        warn(new)

    @contextmanager
    def _warning(self) -> Iterator[None]:
        """Warns of new findings, also after an error that they may explain."""
        try:
            yield
        except (ProblemError, ArithmeticError):
            self._warn()
            raise
        self._warn()

    def step(self) -> None:
        """Takes one step, unless the run is finished."""
        with self._warning():
            self._native.step()

    def advance_to(self, t: Any, *, progress: Progress = None) -> None:
        """Steps until the time is exactly `t`, or until `time.until` holds.

        `t` may not lie in the past or beyond `time.end`. `progress` is as for `solve`.
        """
        with self._warning(), shown(progress) as callback:
            self._native.advance_to(split_decimal(t, "t"), callback)

    def verify(self) -> Accuracy:
        """Estimates the present errors, which takes about ten times as long as the run did."""
        return Accuracy(**self._native.verify())

    def _finish(self, progress: Progress, verify: bool) -> Result:
        """Runs to the end, and keeps the outputs."""
        with shown(progress) as callback:
            fields, monitors, failure = self._native.record(callback)
        snapshots = {"t": from_series(fields[0], (-1,))}
        for name, series in zip(self.fields + self.arrays, fields[1:], strict=True):
            snapshots[name] = from_series(series, (-1, *self._layout.shape(name)))
        records = by_column(self._monitors, monitors) if self._monitors else {}
        result = Result(self._layout, snapshots, records, self._found(), self._native.status())
        try:
            with self._warning():
                if failure is not None:
                    raise failure
            if verify:
                result.accuracy = self.verify()
        except (Error, KeyboardInterrupt) as error:
            vars(error)["result"] = result
            raise
        return result

    def _found(self) -> dict[str, dict[str, Digits]]:
        names = [*self.fields, *self._monitors]
        found = (by_column(names, columns) for columns in self._native.occurrences())
        return dict(zip(self._events, found, strict=True))

    @property
    def events(self) -> dict[str, dict[str, Array]]:
        """As `Result.events`, since the simulation was made, copied or unpickled."""
        return {event: {n: d[0] for n, d in own.items()} for event, own in self._found().items()}

    def _digits(self, field: str) -> Digits:
        if field not in self.fields + self.arrays:
            raise unknown(field, self.fields + self.arrays)
        series, shape = self._native.field(field)
        return from_series(series, tuple(shape))

    def __getitem__(self, field: str) -> Array:
        values = self._digits(field)[0]
        # Writing to a copy would do nothing, and in silence.
        values.flags.writeable = False
        return values

    def __setitem__(self, field: str, values: Any) -> None:
        if field not in self.fields:
            raise unknown(field, self.fields)
        with self._warning():
            self._native.set_field(field, on_grid(read(values), [axis[0] for axis in self._axes]))

    def set_parameter(self, name: str, value: Any) -> None:
        """Gives a parameter another number or formula, from the present time on."""
        formula = value if isinstance(value, str) else to_toml(name, value).strip('"')
        with self._warning():
            self._native.set_parameter(name, formula)

    @property
    def parameters(self) -> Mapping[str, float | complex]:
        """The present value of each parameter. `set_parameter` changes one."""
        return MappingProxyType({n: z if z.imag else z.real for n, z in self._native.parameters()})

    @property
    def chosen(self) -> str | None:
        """As `Result.chosen`."""
        section: str | None = self._native.status()["chosen"]
        return section

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def _measure(self) -> dict[str, Digits]:
        values = (from_series(series, ()) for series in self._native.measure())
        return dict(zip(self._monitors, values, strict=True))

    def to_mpmath(self, name: str) -> Any:
        """A field, a monitor or an axis in every digit. Such an array can be assigned too."""
        axes = dict(zip(AXES, self._axes, strict=False))
        if name in self._monitors:
            return to_mpmath(self._measure()[name])
        return to_mpmath(axes[name] if name in axes else self._digits(name))

    @property
    def monitors(self) -> dict[str, float | complex]:
        """The present value of each monitor."""
        return {name: digits[0].item() for name, digits in self._measure().items()}

    @property
    def t(self) -> float:
        """The time reached."""
        return float(self._native.status()["time"])

    @property
    def end(self) -> float:
        """The problem's `time.end`."""
        return float(self._native.status()["end"])

    @property
    def finished(self) -> bool:
        """Whether the run is at its end, or `time.until` has held since a field was replaced."""
        return bool(self._native.status()["finished"])

    @property
    def steps(self) -> int:
        """The accepted steps so far."""
        return int(self._native.status()["steps"])

    @property
    def method(self) -> str:
        """The name of the method in use."""
        return str(self._native.status()["method"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the run so far."""
        return tuple(self._native.status()["warnings"])

    def __repr__(self) -> str:
        return f"<pseudosym.Simulation of {', '.join(self.fields)} at t = {self.t:g}>"

"""The snapshots and the monitors of a run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _plot
from ._numbers import Array, Digits, optional, to_mpmath

if TYPE_CHECKING:
    from pathlib import Path

    import xarray
    from matplotlib.axes import Axes

AXES = "xyz"


@dataclasses.dataclass(frozen=True)
class Accuracy:
    """The errors of a run at its end, relative to each field's largest value."""

    time: float
    """The error of the steps."""
    space: float
    """The error of the grid."""
    round_off: float
    """What round-off has grown to. The other two mean nothing below it."""
    digits: int
    """The digits that can be trusted, in the fields and the monitors."""
    advice: str
    """What sets the limit, and how to get more digits."""
    monitors: dict[str, float] = dataclasses.field(default_factory=dict, hash=False)
    """The absolute error of each monitor's last value."""


@dataclasses.dataclass(frozen=True)
class Layout:
    """Where the values of a snapshot lie."""

    axes: Sequence[Digits]
    #: The axes that each saved formula has. A spectrum has none.
    arrays: Mapping[str, Sequence[str]]
    wavenumbers: Mapping[str, Digits]
    #: The name and the unit of an axis, of "t", or of a spectrum's wavenumbers.
    labels: Mapping[str, tuple[str, str]]

    def coordinates(self, name: str) -> dict[str, Array]:
        """The points along each dimension of a field or an array, by their keys in `labels`."""
        if name in self.wavenumbers:
            return {name: self.wavenumbers[name][0]}
        axes = zip(AXES, self.axes, strict=False)
        return {key: axis[0] for key, axis in axes if key in self.arrays.get(name, AXES)}

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(map(len, self.coordinates(name).values()))

    def label(self, key: str) -> tuple[str, str]:
        return self.labels.get(key, (key, ""))


class Grid:
    """What has the points of a grid."""

    _axes: Sequence[Digits]
    precision: str
    """Either "f64" or "dd", for double-double."""

    def _axis(self, index: int) -> Array:
        if index >= len(self._axes):
            raise AttributeError(f"the domain has no axis {AXES[index]}")
        return self._axes[index][0]

    @property
    def x(self) -> Array:
        """The points along x."""
        return self._axis(0)

    @property
    def y(self) -> Array:
        """The points along y, if there is such an axis."""
        return self._axis(1)

    @property
    def z(self) -> Array:
        """The points along z, if there is such an axis."""
        return self._axis(2)


def unknown(name: object, known: Sequence[str]) -> KeyError:
    return KeyError(f"there is no {name!r}; the choices are: {', '.join(known)}")


class Result(Grid):
    """What `solve` and `load` return. `result["u"]` is a field, indexed `[time, x, y, z]`.

    The field of an ODE is indexed by the time alone.

    Arrays have 16 digits. The rest of a double-double is in `low` and `to_mpmath`.
    """

    t: Array
    """The times of the snapshots."""
    fields: tuple[str, ...]
    """The names of the fields."""
    arrays: tuple[str, ...]
    """The names of the saved formulas and the spectra, which are read as fields are."""
    wavenumbers: dict[str, Array]
    """Those of each spectrum."""
    monitors: dict[str, Array]
    """The records of each monitor, and their times under "t". Empty if there are no monitors."""
    events: dict[str, dict[str, Array]]
    """For each event: "t", the fields and the monitors at its occurrences, before any change."""
    finished: bool
    """Whether the run reached its end, or `time.until` held."""
    until: str | None
    """The text of `time.until` or the `zero` of an event, if that ended the run."""
    shortened_from: float | None
    """The time from which adaptive steps replaced a `time.step` that was too long."""
    method: str
    steps: int
    rejections: int
    seconds: float
    """The wall time of the steps alone."""
    warnings: tuple[str, ...]
    accuracy: Accuracy | None
    """The errors, if the run was verified or has chosen its own settings."""
    chosen: str | None
    """The settings that it has chosen, as a section that can be pasted into the problem."""
    folder: Path | None = None
    """The folder from which the arrays are mapped, if they are."""

    def __init__(
        self,
        layout: Layout,
        snapshots: Mapping[str, Digits],
        records: Mapping[str, Digits],
        events: Mapping[str, Mapping[str, Digits]],
        status: Mapping[str, Any],
    ) -> None:
        self._layout, self._axes, self.arrays = layout, layout.axes, tuple(layout.arrays)
        self._snapshots, self._records = dict(snapshots), dict(records)
        self.wavenumbers = {name: own[0] for name, own in layout.wavenumbers.items()}
        self.t, self.precision = snapshots["t"][0], status["precision"]
        self._events = {f"{event}.{n}": d for event, own in events.items() for n, d in own.items()}
        self.events = {event: {n: d[0] for n, d in own.items()} for event, own in events.items()}
        self.fields = tuple(name for name in snapshots if name not in ("t", *self.arrays))
        self.monitors = {name: digits[0] for name, digits in records.items()}
        self.finished, self.until = status["finished"], status.get("until")
        self.shortened_from = status.get("shortened_from")
        self.method, self.seconds = status["method"], status["seconds"]
        self.steps, self.rejections = status["steps"], status["rejections"]
        self.warnings, self.chosen = tuple(status["warnings"]), status.get("chosen")
        self.accuracy = Accuracy(**found) if (found := status.get("accuracy")) else None

    def __getitem__(self, field: str) -> Array:
        if not self._axes and field != "t" and field in self.monitors:
            # What an ODE saves is one number at a time, and so a monitor.
            return self.monitors[field][np.isin(self.monitors["t"], self.t)]
        if field not in self.fields + self.arrays:
            raise unknown(field, self.fields + self.arrays)
        return self._snapshots[field][0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def _digits(self, name: str) -> Digits:
        everything = {**self._events, **self._records, **dict(zip(AXES, self._axes, strict=False))}
        everything.update(self._snapshots)
        if name not in everything:
            raise unknown(name, list(everything))
        return everything[name]

    def low(self, name: str) -> Array:
        """What the 16 digits of a field, a monitor, an axis or "t" round off. It is zero in f64."""
        digits = self._digits(name)
        return digits[1] if len(digits) == 2 else 0.0 * digits[0]

    def to_mpmath(self, name: str, index: Any = ...) -> Any:
        """A field, a monitor, an axis or "t" in every digit, or that `index` of it.

        The column "q" of an event "bounce" is called "bounce.q", here and in `low`.
        The numbers are exact, but mpmath rounds what it computes from them to `mpmath.mp.dps`.
        """
        return to_mpmath([word[index] for word in self._digits(name)])

    def to_xarray(self) -> xarray.Dataset:
        """A dataset that shares these arrays.

        Monitors with times of their own use `t_monitors`, and a spectrum "E" uses `k_E`.
        """
        monitors = dict(self.monitors)
        times = monitors.pop("t", self.t)
        dimension = "t" if len(times) == len(self.t) else "t_monitors"
        coordinates = {dimension: (dimension, times, self._attributes("t"))}
        coordinates["t"] = ("t", self.t, self._attributes("t"))
        variables = {}
        for name in self.fields + self.arrays:
            dimensions = ["t"]
            for key, points in self._layout.coordinates(name).items():
                dimensions.append(f"k_{key}" if key in self.wavenumbers else key)
                coordinates[dimensions[-1]] = (dimensions[-1], points, self._attributes(key))
            variables[name] = (dimensions, self[name])
        variables.update({name: ([dimension], values) for name, values in monitors.items()})
        attributes = {"method": self.method, "precision": self.precision, "steps": self.steps}
        dataset: xarray.Dataset = optional("xarray").Dataset(variables, coordinates, attributes)
        return dataset

    def _attributes(self, key: str) -> dict[str, str]:
        name, unit = self._layout.label(key)
        return ({"long_name": name} if name != key else {}) | ({"units": unit} if unit else {})

    def plot(
        self, name: str | None = None, index: int | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Draws a monitor, an array or a field, by default the first, with matplotlib.

        For an ODE that is a curve against time.
        In 1-D that is the whole run, or the snapshot at `index`. In 2-D it is that snapshot or the
        last, and in 3-D its slice at the middle z. A complex field shows its modulus.
        A spectrum is drawn on logarithmic axes, at `index` or at the end.
        """
        name = self.fields[0] if name is None else name
        if name not in (known := [*self.fields, *self.arrays, *self.monitors]):
            raise unknown(name, known)
        if ax is None:
            _, ax = optional("matplotlib.pyplot").subplots(layout="constrained")
        own = self._layout.coordinates(name).items()
        axes = [_plot.Axis(*self._layout.label(key), points) for key, points in own]
        is_monitor = name not in self.fields + self.arrays
        time = _plot.Axis(*self._layout.label("t"), self.monitors["t"] if is_monitor else self.t)
        if is_monitor or not axes:
            _plot.monitor(ax, name, time, self.monitors[name] if is_monitor else self[name])
        elif name in self.wavenumbers:
            _plot.spectrum(ax, name, time, axes[0], self[name], -1 if index is None else index)
        else:
            _plot.field(ax, name, time, axes, self[name], index)
        return ax

    def __repr__(self) -> str:
        shape = " × ".join(str(len(axis[0])) for axis in self._axes)
        grid = f" on {shape} points" if shape else ""
        end = f" to t = {self.t[-1]:g}" if len(self.t) else ""
        return (
            f"<pseudosym.Result: {', '.join(self.fields)}{grid}, {len(self.t)} "
            f"snapshots{end}, by {self.method} in {self.precision}>"
        )

"""Pictures of results, on matplotlib's axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ._numbers import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to this many snapshots in 1-D are curves, and more are a map.
_MOST_CURVES = 6
#: A map reads at most this many rows and columns, so that a mapped result is not read whole.
_MOST_CELLS = 2048


class Axis(NamedTuple):
    name: str
    unit: str
    points: Array

    @property
    def label(self) -> str:
        return _plain(f"{self.name} ({self.unit})" if self.unit else self.name)

    def at(self, index: int) -> str:
        return _plain(f"{self.name} = {self.points[index]:g} {self.unit}".rstrip())


def _plain(text: str) -> str:
    """Matplotlib would read what stands between dollars as mathematics."""
    return text.replace("$", r"\$")


def monitor(ax: Axes, name: str, time: Axis, values: Array) -> None:
    if np.iscomplexobj(values):
        ax.plot(time.points, values.real, label="Re")
        ax.plot(time.points, values.imag, label="Im")
        ax.legend()
    else:
        ax.plot(time.points, values)
    ax.set(xlabel=time.label, ylabel=name)


def spectrum(ax: Axes, name: str, time: Axis, axis: Axis, values: Array, index: int) -> None:
    is_signed = axis.points[0] < 0
    shown = slice(None) if is_signed else axis.points > 0
    ax.plot(axis.points[shown], values[index][shown])
    ax.set(xscale="linear" if is_signed else "log", yscale="log")
    ax.set(xlabel=axis.label, ylabel=name, title=time.at(index))


def field(
    ax: Axes, name: str, time: Axis, axes: Sequence[Axis], values: Array, index: int | None
) -> None:
    label, x = f"|{name}|" if np.iscomplexobj(values) else name, axes[0].points
    if len(axes) > 1:
        index, y = -1 if index is None else index, axes[1].points
        plane, title = values[index], time.at(index)
        if len(axes) == 3:
            middle = len(axes[2].points) // 2
            plane, title = plane[:, :, middle], f"{title}, {axes[2].at(middle)}"
        _map(ax, label, x, y, plane.T)
        width, height = np.ptp(x), np.ptp(y)
        is_alike = max(width, height) < 5 * min(width, height)
        ax.set(ylabel=axes[1].label, title=title, aspect="equal" if is_alike else "auto")
    elif index is None and len(time.points) > _MOST_CURVES:
        _map(ax, label, x, time.points, values)
        ax.set(ylabel=time.label)
    else:
        for row in range(len(time.points)) if index is None else [index]:
            ax.plot(x, _shade(values[row]), label=time.at(row))
        ax.set(ylabel=label)
        ax.legend()
    ax.set(xlabel=axes[0].label)


def _shade(values: Array) -> Array:
    return np.abs(values) if np.iscomplexobj(values) else values


def _map(ax: Axes, label: str, x: Array, y: Array, table: Array) -> None:
    rows, columns = (slice(None, None, -(-len(axis) // _MOST_CELLS)) for axis in (y, x))
    table = _shade(table[rows, columns])
    low, high = float(table.min()), float(table.max())
    size, colours = max(high, -low), "viridis"
    if min(high, -low) > 0.1 * size:
        low, high, colours = -size, size, "RdBu_r"
    mesh = ax.pcolormesh(
        x[columns], y[rows], table, cmap=colours, vmin=low, vmax=high, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=label)

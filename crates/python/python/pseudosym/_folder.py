"""A folder of results, as the command and `solve(out=…)` write it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import StorageError
from ._numbers import Array, Digits, split
from ._result import AXES, Layout, Result

#: That of `run.json`.
_VERSION = 1
#: The stem of the array that has the columns of `monitors.csv`.
_RECORDS = "monitor-records"


class _Mapped(Result):
    """A result that may be larger than memory, and so pickles as the name of its folder."""

    def __init__(self, folder: Path) -> None:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if record["version"] != _VERSION:
            raise ValueError(f"its format is {record['version']}, which needs a later release")
        settings, words = record["settings"], 1 if record["precision"] == "f64" else 2

        def read(name: str, part: str = "") -> Digits:
            # In an older summary, only the list of files gives a field's other name.
            stem = f"{name}-field" if f"{name}-field.npy" in record["files"] else name
            stem = record["stems"].get(name, name) if "stems" in record else stem
            files = [f"{stem}{part}.npy", f"{stem}{part}.lo.npy"][:words]
            return [_map(folder / file) for file in files]

        axes = {axis: read(axis) for axis in AXES if axis in settings["domain"]}
        fields, monitors = settings["fields"], settings.get("monitors", {})
        arrays, labels = settings["output"].get("arrays", {}), settings.get("labels", {})
        # Those that fill the grid come first, as in memory.
        names = sorted(_in_order(arrays), key=lambda name: arrays[name]["axes"] != list(axes))
        layout = Layout(
            list(axes.values()),
            {name: arrays[name]["axes"] for name in names},
            {name: read(name, ".k") for name in names if arrays[name]["spectrum"]},
            {key: (label["name"], label["unit"]) for key, label in labels.items()},
        )
        if axes:
            snapshots = {name: read(name) for name in ["t", *_in_order(fields), *names]}
        else:
            snapshots = _split(read("trajectory"), fields)
        _check(record, layout, snapshots)
        # A run that is under way may have written part of a snapshot.
        count = min(len(word) for digits in snapshots.values() for word in digits)
        events = {
            name: _split(read(f"events.{name}"), fields, monitors)
            for name in _in_order(settings.get("events", {}))
        }
        has_array = f"{_RECORDS}.npy" in record["files"]
        records = _split(read(_RECORDS), monitors) if has_array else _parse(folder, monitors, words)
        if record["status"] == "finished" and records and not _ends(records["t"], record):
            raise ValueError("the monitors have lost some of their records")
        super().__init__(
            layout,
            {name: [word[:count] for word in digits] for name, digits in snapshots.items()},
            records,
            events,
            {**record, "finished": record["status"] == "finished"},
        )
        self.folder, self._settings = folder, settings

    def __reduce__(self) -> tuple[Any, ...]:
        return _reload, (self.folder, self._settings)


def _in_order(table: Mapping[str, Any]) -> list[str]:
    return sorted(table, key=lambda name: table[name]["position"])


def _map(file: Path) -> Array:
    try:
        array: Array = np.load(file, mmap_mode="r")
    except (EOFError, ValueError) as error:
        raise ValueError(f"{file.name} is cut short or damaged ({error})") from error
    return array


def _ends(times: Digits, record: Mapping[str, Any]) -> bool:
    """Whether they reach the record's time, to the digits that a spreadsheet would keep."""
    end = record["time"]
    return len(times[0]) > 0 and bool(times[0][-1] >= end - 1e-12 * abs(end))


def _check(record: Mapping[str, Any], layout: Layout, snapshots: Mapping[str, Digits]) -> None:
    """Refuses arrays that do not match the record. A run that goes on may have added to them."""
    for name, digits in snapshots.items():
        shape = layout.shape(name)
        for word in digits:
            if word.ndim == 0 or word.shape[1:] != (() if name == "t" else shape):
                raise ValueError(f"`{name}` has the shape {word.shape}, but the grid has {shape}")
            if len(word) < record["snapshots"] and record["status"] in ("finished", "interrupted"):
                raise ValueError(f"`{name}` has {len(word)} of {record['snapshots']} snapshots")
    if record["status"] == "finished" and not _ends(snapshots["t"], record):
        raise ValueError(f"the snapshots do not reach t = {record['time']:g}, where the run ended")


def _parts(*tables: Mapping[str, Any]) -> dict[str, int]:
    """The number of columns for the time, and for each field or monitor in some tables."""
    return {"t": 1} | {
        n: 1 + (own[n]["values"] == "complex") for own in tables for n in _in_order(own)
    }


def _split(table: Digits, *columns: Mapping[str, Any]) -> dict[str, Digits]:
    parts, rows = _parts(*columns), min(map(len, table))
    if any(word.shape[1:] != (sum(parts.values()),) for word in table):
        raise ValueError("some records have other columns than the run wrote")
    records: dict[str, Digits] = {}
    for name, count in parts.items():
        kind = np.complex128 if count == 2 else np.float64
        records[name] = [np.array(word[:rows, :count]).view(kind)[:, 0] for word in table]
        table = [word[:, count:] for word in table]
    return records


def _parse(folder: Path, monitors: Mapping[str, Any], words: int) -> dict[str, Digits]:
    """In an older folder, the table is the only record of the monitors."""
    if not monitors:
        return {}
    width = sum(_parts(monitors).values())

    def number(cell: str) -> tuple[float, ...]:
        return (float(cell),) if words == 1 else split(Decimal(cell))

    def numbers(row: str) -> list[tuple[float, ...]]:
        if len(cells := row.split(",")) != width:
            raise ValueError(f"a row of monitors.csv has {len(cells)} cells, and not {width}")
        return [number(cell) for cell in cells]

    with (folder / "monitors.csv").open(encoding="utf-8-sig") as file:
        file.readline()
        # The last row of a run that is under way may be cut short.
        rows = (numbers(row) for row in file if row.endswith("\n") and row.strip())
        table: Array = np.fromiter(rows, np.dtype((np.float64, (width, words))))
    return _split(list(np.moveaxis(table, -1, 0)), monitors)


def load(folder: str | os.PathLike[str]) -> Result:
    """Opens a folder of results, which may be of a run that has failed or is under way.

    The arrays are mapped and read-only, so only what is used is read.
    """
    path = Path(os.path.expanduser(folder)).absolute()
    try:
        return _Mapped(path)
    except (OSError, EOFError, ValueError, ArithmeticError, KeyError, TypeError) as error:
        cause = f"run.json lacks {error}" if isinstance(error, KeyError) else error
        raise StorageError(f"cannot load the results in {path}: {cause}") from error


def _reload(folder: Path, settings: object) -> Result:
    result = load(folder)
    if vars(result)["_settings"] != settings:
        raise StorageError(f"{folder} now holds the results of another problem")
    return result

"""A run as an HDF5 file, written from front to back in a few large datasets."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.limits.background import Background
from sobspec._files import disk, entries, grid, journal
from sobspec._files.layout import FORMAT, attributes, checksum, history_path, leading, leading_type
from sobspec._files.record import PLACEMENT, Record
from sobspec._monitor.snapshot import Snapshot

_BUFFERED = 2**18  # bytes for each dataset, and at most a few hundred pieces


class _Column:
    """A dataset that is filled in order along its first axis."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, self.dtype, self.filled = dataset, dataset.dtype, 0
        self._pieces: list[Array] = []
        self.checksum = self._written = self._bytes = 0

    def extend(self, rows: Any) -> Array:
        piece = np.asarray(rows, self.dtype)
        self._pieces.append(piece)
        self.filled += len(piece)
        self._bytes += piece.nbytes + 1024
        if self._bytes > _BUFFERED:
            self.flush()
        return piece

    def flush(self) -> None:
        if self.filled > self._written:
            block = np.ascontiguousarray(np.concatenate(self._pieces))
            self.dataset[self._written : self.filled] = block
            self.checksum = zlib.crc32(block.data, self.checksum)
        self._pieces, self._written, self._bytes = [], self.filled, 0


class _Survey:
    """The lengths and types that the datasets need."""

    def __init__(self, record: Record) -> None:
        self.coefficients = self.steps = 0
        self.types: dict[str, dict[str, type]] = {"measures": {}, "steps": {}, "series": {}}
        self.field: type = float
        self.has_background = False
        for number in range(len(record)):
            _, snapshot, history, *_ = record.checkpoint(number)
            self.coefficients += snapshot.coefficients.size
            self.steps += len(history.get("t", ()))
            self.field = self.field if snapshot.real else complex
            self.has_background |= snapshot.background is not None
            self._note("measures", snapshot.measures)
            self._note("steps", history)
            self._note("series", _series(snapshot))

    def _note(self, group: str, values: Mapping[str, Any]) -> None:
        types = self.types[group]
        for name, value in values.items():
            types[name] = complex if np.iscomplexobj(value) else types.get(name, float)


def _series(snapshot: Snapshot) -> dict[str, Array]:
    extra = {"orthonormal": snapshot.orthonormal()} if len(snapshot.space) == 1 else {}
    return {"coefficients": snapshot.coefficients, **extra}


def write(path: Path, record: Record, status: str, journal_name: bytes = b"") -> None:
    """Put the run at `path` in one step. A file that names a journal defers to that journal."""
    axes, survey = grid.choose(record), _Survey(record)
    with disk.new_hdf5(path, durable=True) as (file, check):
        version = FORMAT if survey.has_background or record.naming.time != "t" else 1
        file.attrs.update({"format_version": version, **attributes(record, status)})
        if journal_name:
            file.attrs["journal"] = journal_name.decode()
        _snapshots(file, record, axes, survey, check)
        parts = [journal.entry(journal.HEADER, entries.pack_header(record.header))]
        if record.last is not None:
            parts.append(journal.entry(journal.CHECKPOINT, entries.pack_checkpoint(record.last)))
        parts.append(journal.entry(journal.REPORT, entries.pack_report(record.report)))
        file["snapshots/resume"] = np.frombuffer(b"".join(parts), np.uint8)


def _snapshots(
    file: Any, record: Record, axes: list[Array], survey: _Survey, check: Callable[[], None]
) -> None:
    count, dimension = len(record), len(axes)
    columns: dict[str, _Column] = {}

    def column(name: str, shape: tuple[int, ...], dtype: Any, *scales: Any) -> Any:
        dataset = file.create_dataset(name, shape, dtype, fill_time="never")
        for number, scale in enumerate(scales):
            dataset.dims[number].attach_scale(scale)
        columns[name] = _Column(dataset)
        return dataset

    def scale(name: str, size: int, dtype: type = float) -> Any:
        dataset = column(name, (size,), dtype)
        dataset.make_scale(name.rpartition("/")[2])
        return dataset

    lead = leading(record.header)
    first = scale(lead, count, leading_type(record.task))
    others = [scale(name, len(x)) for name, x in zip(record.coordinates, axes, strict=True)]
    for name, x in zip(record.coordinates, axes, strict=True):
        columns[name].extend(x)
    for name in record.unknowns:
        column(name, (count, *map(len, axes)), survey.field, first, *others)
    for name, dtype in survey.types["measures"].items():
        column(name, (count,), dtype, first)
    if dimensions := record.spectrum_dimensions:
        numbers = np.arange(record.report.spectrum["eigenvalues"].shape[-1])
        scales = [first, scale(dimensions[-1], len(numbers), int)][-len(dimensions) :]
        columns[dimensions[-1]].extend(numbers)
    for name, values in record.report.spectrum.items():
        if dimensions:
            column(name, values.shape, values.dtype, *scales)
            columns[name].extend(values)
        else:
            column(name, (count,), np.result_type(values, float), first)
            columns[name].extend([*values, *[math.nan] * count][:count])
    stepwise = {name: history_path(name, record.header) for name in sorted(survey.types["steps"])}
    if steps := survey.types["steps"]:
        every = scale(stepwise["t"], survey.steps)
        for name in [name for name in steps if name != "t"]:
            column(stepwise[name], (survey.steps,), steps[name], every)
    for name, dtype in survey.types["series"].items():
        column(f"snapshots/{name}", (survey.coefficients,), dtype)
    for name in ("family", *PLACEMENT):
        column(
            f"snapshots/{name}", (count, dimension), int if name in ("family", "size") else float
        )
    if survey.has_background:
        shape = count, len(record.unknowns), len(Background._fields)
        column("snapshots/background", shape, survey.field)
    column("snapshots/error", (count,), float)
    if (bound := record.report.bound) and bound.errors:
        column("snapshots/error_bound", (count,), float)
        columns["snapshots/error_bound"].extend(bound.errors)
    for name in ("real", "steps", "checksum", "history_checksum"):
        column(f"snapshots/{name}", (count,), np.int64)
    families: dict[str, int] = {}

    def tabulated() -> Iterator[Snapshot]:
        for number in range(count):
            check()
            _, snapshot, history, *_ = record.checkpoint(number)
            taken = len(history.get("t", ()))
            missing = np.full(taken, math.nan)
            series = [
                columns[f"snapshots/{name}"].extend(values.ravel())
                for name, values in _series(snapshot).items()
            ]
            stepped = [
                columns[path].extend(history.get(k, missing)) for k, path in stepwise.items()
            ]
            placement = np.array([frame[1:] for frame in snapshot.space], float)
            described = [entries.to_json(frame.family.describe()) for frame in snapshot.space]
            row = {
                "family": [families.setdefault(text, len(families)) for text in described],
                **dict(zip(PLACEMENT, placement.T, strict=True)),
                "error": snapshot.error,
                "real": snapshot.real,
                "steps": taken,
                "checksum": checksum(series),
                "history_checksum": checksum(stepped),
            }
            if snapshot.background:
                row["background"] = snapshot.background.table()
            for name, value in row.items():
                columns[f"snapshots/{name}"].extend([value])
            columns[lead].extend([snapshot.t])
            for name in survey.types["measures"]:
                columns[name].extend([snapshot.measures.get(name, math.nan)])
            yield snapshot

    for block in grid.sample(tabulated(), axes):
        for index, name in enumerate(record.unknowns):
            columns[name].extend(block[:, index])
    for filled in columns.values():
        filled.flush()
    listed = f"[{', '.join(families)}]"
    checksums = {name: filled.checksum for name, filled in columns.items()}
    checksums["snapshots/families"] = zlib.crc32(listed.encode())
    file["snapshots"].attrs.update(families=listed, checksums=entries.to_json(checksums))

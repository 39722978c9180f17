"""A run read back from its HDF5 file or its journal. No code is run."""

import io
import json
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame
from sobspec._equations.limits.background import Background
from sobspec._errors import InputError
from sobspec._files import disk, entries, journal
from sobspec._files.journal import Journal
from sobspec._files.layout import FORMAT, checksum, history_path, leading
from sobspec._files.record import PLACEMENT, Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.result import Checkpoint

_WINDOW = 2**15  # entries of a long dataset that are held in memory
_HDF5 = b"\x89HDF\r\n\x1a\n"
_AGAIN = "Copy it again from where it was made, or repeat the run."


def read(given: str | os.PathLike[str]) -> Record:
    """The run at this path as it now stands, finished or not."""
    place = os.fspath(given)
    try:
        path = Path(os.path.realpath(given))
        # The journal first: a run that ends meanwhile removes it only after writing the file.
        file = open(log, "rb") if (log := disk.beside(path, "journal")).is_file() else None  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise InputError(f"the file cannot be read ({error}).", place=place) from None
    record = None
    try:
        record = newest(path, place, None if file is None else Journal(file))
        record.live = disk.locked(log)
        return record
    finally:
        if file is not None and isinstance(record, Journal):
            weakref.finalize(record, file.close)
        elif file is not None:
            file.close()


def newest(path: Path, place: str, log: Journal | None) -> Record:
    """The journal if the file defers to it, else the file."""
    if log is not None and log.usable and not path.exists():
        return log
    with _opened(path, place) as file:
        if log is not None and log.usable and file.attrs.get("journal") == log.name.decode():
            return log
        return Stored(file, path, place)


@contextmanager
def _opened(path: Path, place: str) -> Iterator[Any]:
    """The HDF5 file, with whatever goes wrong in reading it turned into its cause."""
    if not path.is_file():
        cause = "this is not a file." if path.exists() else "there is no such file."
        raise InputError(cause, "Name the .h5 file that a run wrote.", place=place)
    try:
        with open(path, "rb") as raw:
            start = raw.read(len(journal.SIGNATURE))
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.", place=place) from None
    if start == journal.SIGNATURE:
        raise InputError("this is a journal.", "Name the .h5 file beside it.", place=place)
    if len(start) < len(_HDF5) and _HDF5.startswith(start):
        raise InputError("the file is empty or truncated.", _AGAIN, place=place)
    if not start.startswith(_HDF5):
        cause = "this is not an HDF5 file, so it is no result of sobspec."
        raise InputError(cause, "Name the .h5 file that a run wrote.", place=place)
    try:
        with disk.old_hdf5(path) as file:
            _check_format(file.attrs, place)
            yield file
    except InputError:
        raise
    except Exception as error:  # HDF5 and the decoders raise nearly every type on damaged bytes
        cause = "truncated" if "truncated" in str(error) else "damaged"
        raise InputError(f"the file is {cause} ({error}).", _AGAIN, place=place) from None


def _check_format(attributes: Any, place: str) -> None:
    version = attributes.get("format_version")
    if "sweep" in attributes:
        remedy = "Open it with xarray, or name the file of one case."
        raise InputError("this is the summary of a sweep, not a run.", remedy, place=place)
    if isinstance(version, int | float | np.number) and version > FORMAT:
        cause = f"the file has format {version}, which is newer than this sobspec reads ({FORMAT})."
        raise InputError(cause, "Upgrade sobspec.", place=place)
    if version is None or "sobspec_version" not in attributes:
        cause = "this HDF5 file was not written by sobspec."
        raise InputError(cause, "Name the .h5 file that a run wrote.", place=place)


class Stored(Record):
    """The run in an HDF5 file, which is not held open.

    Long datasets are read a window at a time. Checksums show whether the file has changed since.
    """

    def __init__(self, file: Any, path: Path, place: str) -> None:
        self._path, self._place = path, place
        state = io.BytesIO(file["snapshots/resume"][()].tobytes())
        parts = {kind: payload for kind, _, payload, _ in journal.scan(state, 0)}
        self.describe(entries.unpack_header(parts[journal.HEADER]))
        self.report = entries.unpack_report(parts[journal.REPORT])
        group = file["snapshots"]
        checksums, families = json.loads(group.attrs["checksums"]), group.attrs["families"]

        def whole(name: str, values: Array | None = None) -> Array:
            values = file[name][()] if values is None else values
            if checksum([values]) != checksums[name]:
                raise ValueError(f"{name} has changed since it was written")
            return values

        whole("snapshots/families", np.frombuffer(families.encode(), np.uint8))
        self._descriptions = json.loads(families)
        self.t = whole(leading(self.header)).astype(float)
        self.last = entries.unpack_checkpoint(parts[journal.CHECKPOINT]) if len(self.t) else None
        measured = self.last.snapshot.measures if self.last else ()
        self.measures = {name: whole(name) for name in measured}
        self.placements = np.stack([whole(f"snapshots/{k}") for k in PLACEMENT], -1, dtype=float)
        names = ("family", "error", "real", "steps", "checksum", "history_checksum")
        self._table = {name: whole(f"snapshots/{name}") for name in names}
        self._backgrounds = whole("snapshots/background") if "background" in group else None
        sizes = len(self.unknowns) * self.placements[..., 0].prod(axis=1).astype(int)
        self._starts = np.concatenate([[0], np.cumsum(sizes)])
        self._step_starts = np.concatenate([[0], np.cumsum(self._table["steps"])])
        self._series = [f"snapshots/{k}" for k in ("coefficients", "orthonormal") if k in group]
        time = self.naming.time
        self._stepped = sorted("t" if name == time else name for name in file.get("history", ()))
        self._steps = [history_path(name, self.header) for name in self._stepped]
        self._windows = {name: (0, file[name][:_WINDOW]) for name in self._series + self._steps}

    def __len__(self) -> int:
        return len(self.t)

    def _read(self, names: list[str], start: int, end: int, total: int) -> list[Array]:
        windows = self._windows
        held = [windows[name] for name in names]
        if not all(first <= start and end <= first + len(data) for first, data in held):
            try:
                with _opened(self._path, self._place) as file:
                    held = [
                        (start, file[name][start : max(end, start + _WINDOW)]) for name in names
                    ]
            except InputError:
                held = []
        arrays = [data[start - first : end - first] for first, data in held]
        if len(arrays) != len(names) or checksum(arrays) != total:
            raise InputError(
                "the file is damaged, or was replaced or removed after this solution was loaded.",
                "Load it again. If that fails, repeat the run.",
                place=self._place,
            )
        windows.update(zip(names, held, strict=True))
        return arrays

    def snapshot(self, number: int) -> Snapshot:
        if self.last is not None and number == self.last.number:
            return self.last.snapshot
        table, placement, backgrounds = self._table, self.placements[number], self._backgrounds
        start, end = self._starts[number : number + 2]
        series = self._read(self._series, start, end, table["checksum"][number])
        space = tuple(
            Frame(catalogue.family(self._descriptions[family]), int(size), *rest)
            for family, (size, *rest) in zip(
                table["family"][number], placement.tolist(), strict=True
            )
        )
        real = bool(table["real"][number])
        if real and all(frame.real for frame in space):  # the dataset is complex if any snapshot is
            series = [a if a.imag.any() else a.real for a in series]
        series = [a.reshape(-1, *(frame.size for frame in space)).copy() for a in series]
        return Snapshot(
            float(self.t[number]),
            space,
            series[0],
            real,
            float(table["error"][number]),
            lambda: {name: column[number].item() for name, column in self.measures.items()},
            lambda: series[-1],
            background=Background.of_table(None if backgrounds is None else backgrounds[number]),
        )

    def checkpoint(self, number: int) -> Checkpoint:
        assert self.last is not None
        if number == self.last.number:
            return self.last
        start, end = self._step_starts[number : number + 2]
        steps = self._read(self._steps, start, end, self._table["history_checksum"][number])
        history = dict(zip(self._stepped, steps, strict=True))
        return Checkpoint(number, self.snapshot(number), history, {}, {}, self.last.report)

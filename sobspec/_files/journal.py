"""A file that is only ever appended to, so that no crash can harm what it already holds.

It starts with a signature and a random name. Each entry then has a kind, a number, a length, a
checksum and a payload. Reading ends at the first entry that is cut short or fails its checksum.
"""

import io
import os
import struct
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import BinaryIO

from sobspec._errors import InputError
from sobspec._files import entries
from sobspec._files.record import Header, Record
from sobspec._tasks.result import Checkpoint, Report

SIGNATURE = b"sobspec journal 1\n"
HEADER, CHECKPOINT, REPORT = b"H", b"C", b"R"
_NAME = 16  # characters
_KEPT = 2**18  # bytes at the start that are decoded only once: all of a short run
_HEAD = struct.Struct("<cQQ")  # kind, number, length of the payload
_CHECKSUM = struct.Struct("<I")


def entry(kind: bytes, payload: bytes, number: int = 0, name: bytes = b"") -> bytes:
    head = _HEAD.pack(kind, number, len(payload))
    return b"".join([head, _CHECKSUM.pack(zlib.crc32(payload, zlib.crc32(name + head))), payload])


def scan(file: BinaryIO, offset: int, name: bytes = b"") -> Iterator[tuple[bytes, int, bytes, int]]:
    """The kind, number, payload and end of each sound entry from `offset` on."""
    size = file.seek(0, os.SEEK_END)
    while (start := offset + _HEAD.size + _CHECKSUM.size) <= size:
        file.seek(offset)
        head = file.read(start - offset).ljust(start - offset)
        kind, number, length = _HEAD.unpack_from(head)
        if (offset := start + length) > size:
            return
        payload = file.read(length)
        checksum = zlib.crc32(payload, zlib.crc32(name + head[: _HEAD.size]))
        if _CHECKSUM.unpack_from(head, _HEAD.size) != (checksum,):
            return
        yield kind, number, payload, offset


class Journal(Record):
    """The run in a journal. Only the position of each snapshot is held in memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets = array("q")
        self._decoded: dict[int, Checkpoint] = {}
        self._last = -1  # the number of the checkpoint written last
        self.ended: Report | None = None
        file.seek(0)
        known = file.read(len(SIGNATURE)) == SIGNATURE
        self.name = file.read(_NAME) if known else b""
        self._end = len(SIGNATURE) + _NAME
        for kind, number, payload, end in scan(file, self._end, self.name) if known else ():
            self._note(kind, number, payload, end)

    @classmethod
    def start(cls, file: BinaryIO, header: Header, earlier: Record | None = None) -> "Journal":
        """A new journal in place of whatever the file holds, with a copy of `earlier` in it."""
        file.truncate(0)
        _write(file, 0, SIGNATURE + os.urandom(_NAME // 2).hex().encode())
        journal = cls(file)
        journal.amend(header)
        if earlier is not None and earlier.last is not None:
            for number in range(len(earlier)):
                journal.add(earlier.checkpoint(number))
            if earlier.last.number != len(earlier) - 1:
                journal.add(earlier.last)
        return journal

    def amend(self, header: Header) -> None:
        """Go on after the last sound entry, under this header."""
        self._file.truncate(self._end)
        self._append(HEADER, entries.pack_header(header))

    def add(self, checkpoint: Checkpoint) -> None:
        self._append(CHECKPOINT, entries.pack_checkpoint(checkpoint), checkpoint.number)

    def end(self, report: Report) -> None:
        self._append(REPORT, entries.pack_report(report))

    def _append(self, kind: bytes, payload: bytes, number: int = 0) -> None:
        data = entry(kind, payload, number, self.name)
        _write(self._file, self._end, data)
        self._note(kind, number, payload, self._end + len(data))

    def _note(self, kind: bytes, number: int, payload: bytes, end: int) -> None:
        if kind == HEADER:
            self.describe(entries.unpack_header(payload))
            self.ended = None
        elif kind == CHECKPOINT:
            self._offsets[number : number + 1] = array("q", [self._end])
            self._last = number
        else:
            self.ended = entries.unpack_report(payload)
            if self.ended.status != "running":
                del self._offsets[self._last + 1 :]
        self._end = end
        for cached in ("t", "placements", "measures", "last", "report"):
            self.__dict__.pop(cached, None)

    @property
    def usable(self) -> bool:
        return bool(self._offsets) or self.ended is not None

    def __len__(self) -> int:
        return len(self._offsets)

    def checkpoint(self, number: int) -> Checkpoint:
        offset = self._offsets[number]
        if offset in self._decoded:
            return self._decoded[offset]
        for _, _, payload, end in scan(self._file, offset, self.name):
            checkpoint = entries.unpack_checkpoint(payload)
            if end <= _KEPT:
                self._decoded[offset] = checkpoint
            return checkpoint
        raise InputError(
            "the journal has been replaced since this solution was loaded.",
            "Load the file again.",
            place=str(self._file.name),
        )

    @cached_property
    def last(self) -> Checkpoint | None:  # type: ignore[override]
        return self.checkpoint(self._last) if self._offsets else None

    @cached_property
    def report(self) -> Report:  # type: ignore[override]
        if self.ended is not None:
            return self.ended
        assert self.last is not None
        return replace(self.last.report, status="running")


def _write(file: BinaryIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]


def dumps(record: Record) -> bytes:
    """A whole run as bytes."""
    buffer = io.BytesIO()
    Journal.start(buffer, record.header, record).end(record.report)
    return buffer.getvalue()


def loads(data: bytes) -> Journal:
    return Journal(io.BytesIO(data))

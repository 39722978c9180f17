"""The recorder of a run that writes a file.

Every checkpoint goes to a journal at once. The HDF5 file is made from the journal and put in
place whole: at the first checkpoint, now and then during a long run, and at the end, when the
journal is removed. Whoever holds the journal's lock is the only writer of both.
"""

import os
import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

from sobspec._errors import InputError
from sobspec._files import disk, layout, reader, writer
from sobspec._files.journal import Journal
from sobspec._files.record import Header, Record
from sobspec._tasks.result import Checkpoint, Report

_SYNC = 1.0  # seconds of work that a power cut may cost, besides the snapshot under way
_REFRESH = 10.0  # the fewest seconds between versions of the HDF5 file
_THRIFT = 30  # and the least ratio of that interval to the time that a version takes


def resume_command(place: str) -> str:
    return f"sobspec resume {shlex.quote('./' * place.startswith('-') + place)}"


class Output:
    """A context manager. Call `create` or `reopen`, pass it to the solver, and then `finish`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._given, self._place = path, os.fspath(path)
        self._file: BinaryIO | None = None
        self._journal: Journal | None = None  # once this run has begun to write
        self._earlier: Record | None = None
        self._synced = self._due = 0.0

    def create(self, header: Header, overwrite: bool) -> None:
        """Prepare for a new run. The disk is not touched before its first checkpoint."""
        self.header, self._overwrite = header, overwrite
        self._path = disk.target(self._given, overwrite=True)
        if disk.locked(self._log):
            raise self._busy()
        self._refuse_to_destroy()

    def reopen(self) -> Record:
        """Take over an existing run. Its `header` may be changed before the first checkpoint."""
        reader.read(self._given)
        self._path = disk.target(self._given, overwrite=True)
        disk.require_writable(self._path, self._place)
        self._earlier = reader.newest(self._path, self._place, Journal(self._lock()))
        self.header = self._earlier.header
        return self._earlier

    def __call__(self, checkpoint: Checkpoint, /) -> None:
        if self._journal is None:
            layout.check_names(self.header, checkpoint.snapshot.measures)
        journal = self._begun()
        journal.add(checkpoint)
        now = time.monotonic()
        if now >= self._due:
            first = not self._due
            try:
                writer.write(self._path, journal, "running", journal.name)
            except OSError:
                if first:  # later versions are only a convenience
                    raise
            self._due = now + max(_REFRESH, _THRIFT * (time.monotonic() - now))
        if now >= self._synced + _SYNC:
            assert self._file is not None
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def finish(self, report: Report) -> Record:
        journal = self._begun()
        journal.end(report)
        self._publish(journal)
        return reader.newest(self._path, self._place, None)

    def close(self) -> Record:
        """End a reopened run that has nothing left to do but, perhaps, to write its HDF5 file."""
        assert self._earlier is not None
        if isinstance(self._earlier, Journal):
            self._publish(self._earlier)
            return reader.newest(self._path, self._place, None)
        self._release()
        return self._earlier

    def receive(self, data: bytes) -> None:
        """Put a whole file that was made elsewhere in place of this one."""
        self._path = disk.target(self._given, overwrite=True)
        with self:
            self._lock()
            with disk.replacing(self._path, durable=True) as draft:
                draft.write_bytes(data)
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._file is None:
            return
        try:
            if error is not None and self._journal is not None:
                self._salvage(error)
        finally:
            if self._file is not None and not os.fstat(self._file.fileno()).st_size:
                self._release()
            elif self._file is not None:
                self._file.close()

    @property
    def _log(self) -> Path:
        return disk.beside(self._path, "journal")

    def _busy(self) -> InputError:
        remedy = "Wait for it to end, or name another file."
        return InputError("another run is writing this file.", remedy, place=self._place)

    def _refuse_to_destroy(self) -> None:
        try:
            disk.target(self._given, self._overwrite)
        except InputError as error:
            with suppress(InputError):
                if reader.read(self._given).status == "interrupted":
                    error.remedy += (
                        f"\nIts run was cut short. To go on with it: {resume_command(self._place)}"
                    )
            raise

    def _lock(self) -> BinaryIO:
        disk.make_directory(self._path.parent)
        self._file = disk.lock(self._log)
        if self._file is None:
            raise self._busy()
        disk.share_permissions(self._path, self._log, disk.OWNER_BITS)
        return self._file

    def _begun(self) -> Journal:
        if self._journal is not None:
            return self._journal
        if isinstance(self._earlier, Journal):
            self._journal = self._earlier
            self._journal.amend(self.header)
            return self._journal
        if self._file is None:
            self._lock()
            disk.target(self._given, self._overwrite)  # another run may have come and gone
        assert self._file is not None
        try:
            self._journal = Journal.start(self._file, self.header, self._earlier)
        except BaseException:
            self._file.truncate(0)
            raise
        return self._journal

    def _publish(self, journal: Journal) -> None:
        writer.write(self._path, journal, journal.status)
        self._journal = None
        self._release()

    def _release(self) -> None:
        assert self._file is not None
        if os.name == "nt":  # which cannot remove an open file
            self._file.close()
        with suppress(OSError):
            self._log.unlink()
        self._file.close()
        self._file = None

    def _salvage(self, error: BaseException) -> None:
        """Bring the HDF5 file up to date if that can be done, and say how to go on."""
        assert self._file is not None
        journal = Journal(self._file)  # read afresh: the last entry may be half noted
        if isinstance(error, OSError) and error.filename is None and error.errno is not None:
            error.filename = self._place
        if not journal.usable:
            self._file.truncate(0)
            return
        count, task = len(journal), journal.task
        try:
            self._publish(journal)
        except (OSError, KeyboardInterrupt):
            # The journal stays, and is what `load` will read, unless an older file still stands.
            kept = reader.newest(self._path, self._place, journal)
            if kept is not journal:
                self._file.truncate(0)
                error.add_note(f"{self._place} is as it was.")
                return
        if task == "evolve":
            saved = f"{count} snapshot{'s are' if count != 1 else ' is'} saved in {self._place}."
            error.add_note(f"{saved} To go on:\n  {resume_command(self._place)}")

"""Locks and whole-or-nothing writes."""

import errno
import io
import os
import signal
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from sobspec._errors import InputError

OWNER_BITS = stat.S_IRUSR | stat.S_IWUSR
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def target(given: str | os.PathLike[str], overwrite: bool) -> Path:
    """The real path of a file that is to be written, if it may be. Nothing is touched."""
    place = os.fspath(given)
    try:
        path = Path(os.path.realpath(given))
        folder = next(parent for parent in path.parents or [path] if parent.exists())
        exists, regular = path.exists(), path.is_file()
    except (OSError, ValueError) as error:
        raise InputError(f"no file can have this name ({error}).", place=place) from None
    if (exists and not regular) or place.endswith(("/", os.sep)):
        raise InputError("this is not the name of a file.", "Name a file to write.", place=place)
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        cause = f"{folder} is not a directory that you can write in."
        raise InputError(cause, "Choose another place for the output.", place=place)
    if exists and not overwrite:
        remedy = "Pass --overwrite (in Python, overwrite=True) to replace it, or name another file."
        raise InputError("the file exists already.", remedy, place=place)
    return path


def _take(file: BinaryIO, shared: bool) -> bool:
    """Try for a lock, which the system lets go when the file is closed or the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**62)  # these locks bar readers, so lock a byte that holds nothing
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        # Some network file systems have no locks at all.
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
    return True


def lock(path: Path) -> BinaryIO | None:
    """The file, made if need be, open for this caller alone; None if another has it."""
    for _ in range(5):  # `locked` may hold it for an instant
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        file = io.FileIO(os.open(path, flags, 0o666), "r+")
        with suppress(FileNotFoundError):
            # The last holder may have removed the file after it was opened here.
            if _take(file, False) and os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()
        time.sleep(0.02)
    return None


def locked(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            return not _take(file, True)
    except OSError:
        return False


def require_writable(path: Path, place: str) -> None:
    """Refuse a write-protected file, which a rename would replace all the same, as root would."""
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & _WRITE_BITS):
        remedy = "Make it writable, or work on a copy."
        raise InputError("the file is write-protected.", remedy, place=place)


def share_permissions(model: Path, path: Path, more: int = 0) -> None:
    """Give `path` the owner, group and mode of `model`, as far as that exists and is allowed."""
    with suppress(OSError):
        wanted = model.stat()
        if sys.platform != "win32":
            for owner, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
                with suppress(OSError):
                    os.chown(path, owner, group)
        os.chmod(path, stat.S_IMODE(wanted.st_mode) | more)


def make_directory(folder: Path) -> None:
    """With its parents, and so that they survive a power cut."""
    missing = [level for level in (folder, *folder.parents) if not level.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for level in missing:
        _sync_directory(level.parent)


def _sync_directory(folder: Path) -> None:
    """A new name is on the disk only once its directory has been synced: see fsync(2)."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Windows opens no directory, and some network file systems sync none.
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[Path]:
    """A name to write to, which becomes `path` in one step, or not at all.

    A file that is replaced keeps its permissions. If `durable`, no power cut undoes the step.
    """
    draft = beside(path, "part")
    try:
        make_directory(path.parent)
        draft.unlink(missing_ok=True)
        draft.touch()
        share_permissions(path, draft, OWNER_BITS)  # before there is anything in it to read
        yield draft
        with open(draft, "r+b") as file:
            share_permissions(path, draft)
            if durable:
                os.fsync(file.fileno())
        os.replace(draft, path)
        if durable:
            _sync_directory(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


class _Shield(io.FileIO):
    """Keeps write errors from HDF5, which cannot close a file after one and crashes at exit."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data)
        size = view.nbytes
        try:
            while view and self.error is None:
                view = view[super().write(view) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def _signals_held() -> Iterator[Callable[[], None]]:
    """Python's handlers of Ctrl-C and SIGTERM run only at the end, or when that is asked for."""
    pending: list[int] = []
    handlers: dict[int, Any] = {}

    def deliver() -> None:
        while pending:
            handlers[number := pending.pop()](number, None)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, lambda received, _: pending.append(received))
        yield deliver
    finally:
        for held, handler in handlers.items():
            signal.signal(held, handler)
        deliver()


@contextmanager
def new_hdf5(path: Path, durable: bool = False) -> Iterator[tuple[Any, Callable[[], None]]]:
    """An HDF5 file that will replace `path`, and a function that raises what has gone wrong."""
    import h5py

    with replacing(path, durable) as draft, _signals_held() as deliver, _Shield(draft, "w+") as raw:

        def check() -> None:
            deliver()
            if raw.error is not None:
                raise OSError(raw.error.errno, raw.error.strerror, str(path))

        with h5py.File(raw, "w", track_order=True) as file:
            yield file, check
        check()


@contextmanager
def old_hdf5(path: Path) -> Iterator[Any]:
    """An HDF5 file to read, without HDF5's own locks, which clash with those of other readers."""
    import h5py

    with _signals_held(), open(path, "rb") as raw, h5py.File(raw, "r") as file:
        yield file

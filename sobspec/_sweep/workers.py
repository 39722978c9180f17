"""Where the cases of a sweep are run."""

import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Generator, Mapping
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Protocol, TypeAlias, cast

from sobspec import _config
from sobspec._api.driver import execute
from sobspec._api.stored import proceed
from sobspec._errors import InputError
from sobspec._files import reader
from sobspec._files.output import Output

Tasks: TypeAlias = Mapping[Path, Mapping[str, Any]]  # the file to make, and its configuration
Outcomes: TypeAlias = Generator[tuple[Path, str], None, None]  # and why it was not made, or ""


class Runner(Protocol):
    def run(self, tasks: Tasks) -> Outcomes:
        """Make the files, in any order."""


def reason(error: BaseException) -> str:
    words = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(words.split())


def _attempt(path: Path, config: Mapping[str, Any]) -> str:
    """Run a case, or finish the one that an earlier sweep left at `path`."""
    try:
        if _resumable(path, config):
            proceed(path)
        else:
            execute(_config.restore(config, run_code=True), path, overwrite=True)
    except (Exception, SystemExit) as error:  # a case may run the user's own code
        return reason(error)
    return ""


def _resumable(path: Path, config: Mapping[str, Any]) -> bool:
    with suppress(InputError):
        record = reader.read(path)
        return (record.task, record.status, record.header.config) == (
            "evolve",
            "interrupted",
            config,
        )
    return False


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    with suppress(EOFError, OSError):  # it is done, or dead
        while True:
            connection.send(_attempt(*connection.recv()))


class Processes:
    """Local processes. One that dies is replaced, and its case is tried once more."""

    def __init__(self, count: int) -> None:
        self._count = count

    def run(self, tasks: Tasks) -> Outcomes:
        context = multiprocessing.get_context("spawn")
        waiting, retried = list(tasks)[::-1], set()
        processes: dict[Connection, Any] = {}
        busy: dict[Connection, Path] = {}
        try:
            while waiting or busy:
                while waiting and len(busy) < self._count:
                    ours = next((end for end in processes if end not in busy), None)
                    if ours is None:
                        ours, theirs = context.Pipe()
                        process = context.Process(target=_serve, args=(theirs,))
                        process.start()
                        processes[ours] = process
                        theirs.close()
                    busy[ours] = path = waiting.pop()
                    with suppress(OSError):  # a death shows below
                        ours.send((path, tasks[path]))
                for ours in cast(list[Connection], wait(list(busy))):
                    path = busy.pop(ours)
                    try:
                        problem = ours.recv()
                    except (EOFError, OSError):
                        (process := processes.pop(ours)).join()
                        ours.close()
                        problem = f"its process died twice, with exit code {process.exitcode}."
                        if path not in retried:
                            retried.add(path)
                            waiting.append(path)
                            continue
                    yield path, problem
        finally:
            for process in processes.values():
                process.kill()  # whatever it was writing is safe in a journal
            for ours, process in processes.items():
                process.join()
                ours.close()


def _remote(config: Mapping[str, Any]) -> tuple[str, bytes]:
    """On a Dask worker: why the case failed, or else its file."""
    with tempfile.TemporaryDirectory(prefix="sobspec-") as folder:
        path = Path(folder) / "case.h5"
        problem = _attempt(path, config)
        return problem, b"" if problem else path.read_bytes()


class Cluster:
    """A Dask scheduler. Configurations go out and files come back over its connections."""

    def __init__(self, address: str) -> None:
        self._address = address

    def run(self, tasks: Tasks) -> Outcomes:
        if not tasks:
            return
        try:
            import distributed
        except ImportError:
            remedy = "Install it with: pip install 'sobspec[dask]'"
            raise InputError("Dask is not installed.", remedy, "--scheduler") from None
        dask: Any = distributed
        try:
            client = dask.Client(self._address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self._address} ({error}).",
                "Start one with `dask scheduler`, and give the address that it prints.",
                "--scheduler",
            ) from None
        with client:
            if not client.nthreads():
                print("Waiting for a Dask worker to join.", file=sys.stderr)
            paths = {f"sobspec-{os.urandom(12).hex()}": path for path in tasks}
            # A configuration goes inside a partial, where Dask does not look for its own keys.
            futures = (
                client.submit(partial(_remote, tasks[path]), key=key) for key, path in paths.items()
            )
            for future in dask.as_completed(futures, loop=client.loop):
                try:
                    problem, data = future.result()
                except Exception as error:  # the worker lacks sobspec, or died of this case
                    problem = reason(error)
                if not problem:
                    Output(paths[future.key]).receive(data)
                yield paths[future.key], problem
                future.release()

"""How a case of a sweep is run, and the local processes that do so."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE
from typing import Any, Protocol, TypeAlias

from sobspec import _config
from sobspec._api.driver import execute
from sobspec._api.stored import proceed
from sobspec._errors import InputError
from sobspec._files import reader

Tasks: TypeAlias = Mapping[Path, Mapping[str, Any]]  # the file to make, and its configuration
Outcomes: TypeAlias = Generator[tuple[Path, str], None, None]  # and why it was not made, or ""

# Not multiprocessing, which runs the parent's main script again. Ctrl-C is left to the parent.
_SERVE = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:];"
    "from sobspec._sweep.workers import serve; serve()"
)


class Runner(Protocol):
    def run(self, tasks: Tasks) -> Outcomes:
        """Make the files, in any order."""


def reason(error: BaseException) -> str:
    words = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(words.split())


def attempt(path: Path, config: Mapping[str, Any]) -> str:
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


def serve() -> None:
    """A local process: a line of JSON in for each case, and one out, until its parent is gone."""
    cases, answers = open(os.dup(0)), open(os.dup(1), "w")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # the user's script must not get at either pipe
    os.dup2(2, 1)
    with suppress(OSError), cases, answers:
        for line in cases:
            path, config = json.loads(line)
            print(json.dumps(attempt(Path(path), config)), file=answers, flush=True)


class Processes:
    """Local processes. One that dies is replaced, and its case is tried once more."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._started: list[subprocess.Popen[str]] = []
        self._own = threading.local()  # each thread talks to one process
        self._lock, self._closed = threading.Lock(), False

    def run(self, tasks: Tasks) -> Outcomes:
        pool = ThreadPoolExecutor(self._count)
        try:
            paths = {pool.submit(self._ask, path, config): path for path, config in tasks.items()}
            for future in as_completed(paths):
                yield paths[future], future.result()
        finally:
            with self._lock:
                self._closed = True
                for process in list(self._started):
                    process.kill()  # whatever it was writing is safe in a journal
            pool.shutdown(cancel_futures=True)
            for process in self._started:
                with suppress(OSError):
                    process.communicate()

    def _ask(self, path: Path, config: Mapping[str, Any]) -> str:
        for _ in range(2):
            with self._lock:
                if self._closed:
                    return "the sweep was interrupted."
                if (process := getattr(self._own, "process", None)) is None:
                    line = [sys.executable, "-P", "-c", _SERVE, *sys.path]
                    process = subprocess.Popen(line, stdin=PIPE, stdout=PIPE, text=True)
                    self._started.append(process)
            self._own.process = process
            assert process.stdin is not None and process.stdout is not None
            with suppress(OSError):
                print(json.dumps([str(path.absolute()), config]), file=process.stdin, flush=True)
                if answer := process.stdout.readline():
                    return str(json.loads(answer))
            self._own.process, code = None, process.wait()
            with suppress(OSError):
                process.communicate()
            self._started.remove(process)
        return f"its process died twice, with exit code {code}."

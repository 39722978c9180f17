"""The cases of a sweep on a Dask scheduler."""

import logging
import os
import sys
import tempfile
from asyncio import CancelledError
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from sobspec._errors import InputError
from sobspec._files.output import Output
from sobspec._sweep.workers import Outcomes, Tasks, attempt, reason


def _remote(config: Mapping[str, Any]) -> tuple[str, bytes]:
    """On a Dask worker: why the case failed, or else its file."""
    with tempfile.TemporaryDirectory(prefix="sobspec-") as folder:
        path = Path(folder) / "case.h5"
        problem = attempt(path, config)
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
        with _logs_silenced(), self._client(distributed) as client:
            for path, problem, data in self._results(distributed, client, tasks):
                if not problem:
                    Output(path).receive(data)
                yield path, problem

    @contextmanager
    def _client(self, dask: Any) -> Iterator[Any]:
        try:
            client = dask.Client(self._address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self._address} ({error}).",
                "Start one with `dask scheduler`, and give the address that it prints.",
                "--scheduler",
            ) from None
        try:
            yield client
        finally:
            with suppress(Exception):  # there may be nobody left to take leave of
                client.close()

    def _results(self, dask: Any, client: Any, tasks: Tasks) -> Iterator[tuple[Path, str, bytes]]:
        paths = {f"sobspec-{os.urandom(12).hex()}": path for path in tasks}
        try:
            if not client.nthreads():
                print("Waiting for a Dask worker to join.", file=sys.stderr)
            # A configuration goes inside a partial, where Dask does not look for its own keys.
            futures = (
                client.submit(partial(_remote, tasks[path]), key=key) for key, path in paths.items()
            )
            for future in dask.as_completed(futures, loop=client.loop):
                if future.status == "error":  # the worker lacks sobspec, or died of this case
                    yield paths[future.key], reason(future.exception()), b""
                else:
                    problem, data = future.result()
                    yield paths[future.key], problem, data
                future.release()
        except (Exception, CancelledError) as error:  # Dask has many types for a lost connection
            raise ConnectionError(
                f"The Dask scheduler at {self._address} was lost, or has cancelled the sweep. "
                "Start it again, or leave out --scheduler to use this machine"
            ) from error


@contextmanager
def _logs_silenced() -> Iterator[None]:
    """Dask logs a traceback for each try to reach a scheduler that is gone."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)

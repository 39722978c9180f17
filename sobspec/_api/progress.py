"""A progress bar and a status line, which cost a short run nothing."""

import time
from typing import Any

_PATIENCE = 1.0  # seconds before the bar appears


class Progress:
    """Call it with the point reached between `start` and `end`, and close it afterwards."""

    def __init__(self, start: float, end: float, name: str) -> None:
        self._start, self._span, self._name = start, end - start, name
        self._due = time.monotonic() + _PATIENCE
        self._bar: Any = None

    def __call__(self, reached: float) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + 0.1
        done = min(max((reached - self._start) / self._span, 0.0), 1.0)
        if self._bar is not None and done < self._bar.n:  # a new attempt, at a pace of its own
            self._bar.close()
            self._bar = None
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(total=1.0, initial=done, bar_format=layout, leave=False)
        self._bar.n = done
        self._bar.set_description_str(f"{self._name} = {reached:<9.4g}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Status:
    """A line that says where a search of unknown length stands. Close it afterwards."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._bar: Any = None

    def __call__(self, text: str) -> None:
        if time.monotonic() < self._due:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(bar_format="{desc}", leave=False)
        self._bar.set_description_str(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

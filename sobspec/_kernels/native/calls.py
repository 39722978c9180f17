"""Running many kernels in one call from Python, part by part, and on several threads."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cache
from math import gcd
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._kernels.native.compiler import compiled
from sobspec._kernels.native.source import Source

_PART = 2**12  # points: a few arrays of this size stay in the fastest caches through many kernels
_FEWEST_PARTS = 4  # kernels that cannot share so many parts are better run one after the other
_TURNS = 8  # parts of a lone kernel for each thread, which then all end at about the same time
_SHARED_FROM = 2**16  # points, from which waking a thread costs less than its share of a kernel


def address_of(array: Array) -> int:
    """That of the first entry. By its buffer it is found several times faster."""
    if array.flags.c_contiguous and array.flags.writeable and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


class Team(NamedTuple):
    """The threads that share a sweep: the caller's own, and those of the pool."""

    threads: int = 1
    pool: ThreadPoolExecutor | None = None


class Call:
    """A kernel with its arguments: arrays, which it keeps alive, and integers.

    Its `work` is a range that may be cut anywhere. The `points` of its arrays lie in so many
    `blocks`, one after the other, and the work on each needs nothing from the others. Arrays that
    are given by their addresses are kept alive as `addressed`.
    """

    strands = 0  # if a share of the work needs just that share of each of so many equal stretches

    def __init__(
        self,
        address: int,
        arguments: Sequence[Array | int],
        work: int,
        points: int,
        blocks: int,
        addressed: Sequence[Array] = (),
    ) -> None:
        words = [a if isinstance(a, int) else address_of(a) for a in arguments]
        self._arrays, self._words = (arguments, addressed), (ctypes.c_int64 * len(words))(*words)
        self.row = address, ctypes.addressof(self._words), work, 0
        self.points, self.blocks = points, blocks

    def cut(self, count: int) -> list["Call"]:
        """Its work as so many calls, each on an equal share of its blocks."""
        shares, work = [copy(self) for _ in range(count)], self.row[2] // count
        for k, share in enumerate(shares):
            share.row = *self.row[:2], work, k * work
        return shares

    def __call__(self) -> None:
        Sweep([self], 1, Team())()


@cache
def _runner() -> Callable[[int, int, int, int], None]:
    """Take the next part until none is left. Every call of a table does its share of each."""
    code = Source("ptr %table, i64 %calls, i64 %parts, ptr %taken")
    with code.turns("%taken", "%parts") as part, code.loop("0", "%calls") as call:
        row = code.at("%table", call, "[4 x i64]")
        kernel, arguments = (code(f"load ptr, ptr {code.at(row, k, 'i64')}") for k in (0, 1))
        work, offset = (code.load(row, k, "i64") for k in (2, 3))
        begin = code(f"mul i64 {work}, {part}")
        first, last = (
            code(f"add i64 {offset}, {code(f'udiv i64 {end}, %parts')}")
            for end in (begin, code(f"add i64 {begin}, {work}"))
        )
        code.do(f"call void {kernel}(ptr {arguments}, i64 {first}, i64 {last})")
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)
    return signature(compiled(code.text()))


class Sweep:
    """Calls that are all done on one part of their arrays before the next part is touched.

    A part goes to the thread that is free first, so a slow or busy core holds up no other.
    """

    def __init__(self, calls: list[Call], parts: int, team: Team) -> None:
        self._calls, self._run, self._taken = calls, _runner(), ctypes.c_int64()
        self._pool, self._helpers = team.pool, min(team.threads, parts) - 1
        self._table = np.array([call.row for call in calls], np.int64)
        self._task = address_of(self._table), len(calls), parts, ctypes.addressof(self._taken)

    def __call__(self) -> None:
        self._taken.value = 0
        if not (self._helpers and self._pool):
            return self._run(*self._task)
        others = [self._pool.submit(self._run, *self._task) for _ in range(self._helpers)]
        try:
            self._run(*self._task)
        finally:  # even if interrupted, since they write to arrays that may then be freed
            for other in others:
                if not other.cancel():
                    other.result()


def sweeps(calls: list[Call], gather: Callable[[], Team]) -> Iterator[Sweep]:
    """The calls in order, in as few passes over memory as their blocks allow."""
    points = max(call.points for call in calls)
    team = gather() if points >= _SHARED_FROM else Team()
    if points < _FEWEST_PARTS * _PART:
        yield Sweep(calls, 1, Team())
        return
    groups = list(_groups(calls))
    while groups:
        if woven := _woven(groups[:3], points):
            yield Sweep(*woven, team)
            del groups[:3]
            continue
        group, blocks = groups.pop(0)
        yield Sweep(
            group, _TURNS * team.threads if len(group) == 1 else _parts(blocks, points), team
        )


def _groups(calls: list[Call]) -> Iterator[tuple[list[Call], int]]:
    """Successive calls that have several blocks in common, and the number of those."""
    group, blocks = calls[:1], calls[0].blocks
    for call in calls[1:]:
        if (shared := gcd(blocks, call.blocks)) >= _FEWEST_PARTS:
            group, blocks = [*group, call], shared
        else:
            yield group, blocks
            group, blocks = [call], call.blocks
    yield group, blocks


def _woven(groups: list[tuple[list[Call], int]], points: int) -> tuple[list[Call], int] | None:
    """A transform's last pass, work on its values and the next one's first pass, as one sweep."""
    match groups:
        case [([before], 1), (middle, blocks), ([after], 1)] if before.strands:
            strands = before.strands
            if after.strands == strands and blocks % strands == 0:
                shared = gcd(before.row[2], after.row[2], blocks // strands)
                cuts = [share for call in middle for share in call.cut(strands)]
                if (parts := _parts(shared, points)) >= _FEWEST_PARTS:
                    return [before, *cuts, after], parts
    return None


def _parts(blocks: int, points: int) -> int:
    """The most parts into which the blocks divide evenly, none of them too small."""
    return next(k for k in range(min(blocks, points // _PART), 0, -1) if blocks % k == 0)

"""The engine of compiled kernels."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache
from itertools import chain, groupby
from math import prod
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.tree import Node
from sobspec._kernels.engine import Action, Assignment, Engine, Selection, Transform
from sobspec._kernels.formulas import field, is_complex
from sobspec._kernels.native import butterflies, fused, rowwise
from sobspec._kernels.native.butterflies import PER_VECTOR, Ending
from sobspec._kernels.native.calls import Call, Team, address_of, sweeps
from sobspec._kernels.native.source import LANES
from sobspec._kernels.sizes import radices

_CACHE_LINE = 64  # bytes. A vector that straddles two lines takes twice as long to load
# glibc keeps twice as much free memory as the largest block that it has had back, up to 32 MiB.
# One such block, never touched, lets each new box use the pages of the last without faults.
_KEPT_BYTES = 31 * 2**20


def _aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line, with room behind them to fill the last vector."""
    count, size = prod(shape), np.dtype(dtype).itemsize
    room = np.zeros((count + LANES) * size + _CACHE_LINE, np.uint8)
    start = -address_of(room) % _CACHE_LINE
    return np.ndarray(shape, dtype, room, start)


def _gathering(source: Array, selection: Selection, target: Array, mirrored: bool) -> Call:
    starts, width = selection.rows * source.shape[-1], len(selection.columns) // PER_VECTOR
    arguments = target, source, starts, *selection[1:], width
    return Call(rowwise.gathering(mirrored), arguments, target.size // PER_VECTOR, target.size, 1)


class NativeEngine(Engine):
    """Fuses each formula into one loop, and leaves to NumPy only the parts that it cannot do."""

    def __init__(self, threads: Callable[[], int] = lambda: 1) -> None:
        """`threads` is asked how many to use, once there is work for several."""
        self._threads = threads
        np.empty(_KEPT_BYTES, np.uint8)

    @cached_property
    def _team(self) -> Team:
        count = self._threads()
        return Team(count, ThreadPoolExecutor(count - 1)) if count > 1 else Team()

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> Array:
        return _aligned(shape, dtype)

    def transform(self, shape: tuple[int, ...], real: bool) -> Transform:
        vectors, rest = divmod(shape[-1], PER_VECTOR * (1 + real))
        if rest or vectors < 2 or None in map(radices, (*shape[:-1], vectors)):
            return Transform(shape, real)
        return _NativeTransform(self, shape, real)

    def _fusible(self, formula: Node, shape: tuple[int, ...], before: list[Action]) -> Node:
        """With each part that no kernel can do as a field, which an action `before` fills."""
        if not formula.args:
            return formula
        if fused.is_fusible(formula):
            args = [self._fusible(part, shape, before) for part in formula.args]
            return Node(formula.op, tuple(args), formula.value)
        part = self.zeros(shape, complex if is_complex(formula) else float)
        before.extend(Engine.assign(self, (part, formula)))
        return field(part)

    def assign(self, *assignments: Assignment) -> list[Action]:
        shape = assignments[0][0].shape
        before: list[Action] = []
        assignments = tuple((array, self._fusible(f, shape, before)) for array, f in assignments)
        address, arrays = fused.kernel(assignments)
        points = prod(shape)
        vectors = -(-points // LANES)
        return [*before, Call(address, arrays, vectors, points, 1 if points % LANES else vectors)]

    def scale(self, array: Array, factors: Array, choice: Array) -> list[Action]:
        width, rest = divmod(array.shape[-1], PER_VECTOR)
        if rest:
            return super().scale(array, factors, choice)
        rows, vectors = factors[:, array.shape[-1] :], array.size // PER_VECTOR
        arguments = array, rows, factors, choice, factors.shape[1], width
        return [Call(rowwise.scaling(), arguments, vectors, array.size, vectors)]

    def gather(self, source: Array, selection: Selection, target: Array) -> None:
        if len(selection.columns) % PER_VECTOR:
            return super().gather(source, selection, target)
        self.program([_gathering(np.ascontiguousarray(source), selection, target, False)])()

    def program(self, actions: Sequence[Action]) -> Action:
        steps: list[Action] = []
        for native, group in groupby(actions, lambda action: isinstance(action, Call)):
            calls: list[Any] = list(group)
            steps += sweeps(calls, lambda: self._team) if native else calls
        return steps[0] if len(steps) == 1 else super().program(steps)


@lru_cache(maxsize=64)
def _twiddles(length: int, radix: int, shared: bool) -> Array:
    """The factors of a pass over blocks of that length. A vector has one j if `shared`, or four."""
    j = np.arange(length // radix).reshape(-1, 1, 1 if shared else PER_VECTOR)
    angles = -2 * np.pi / length * (j * np.arange(1, radix)[:, None])
    result = _aligned((len(j), radix - 1, 2, PER_VECTOR, 2), float)
    result[:, :, 0] = np.cos(angles)[..., None]
    result[:, :, 1] = np.sin(angles)[..., None] * [-1, 1]
    return result


@lru_cache(maxsize=64)
def _order(factors: tuple[int, ...]) -> Array:
    """The frequency that ends up in each slot, after passes of those radices."""
    return np.arange(prod(factors)).reshape(factors[::-1]).T.ravel()


class _Pass(NamedTuple):
    radix: int
    ending: Ending
    twiddles: Array
    table: int  # their address
    width: int  # the vectors that share each twiddle factor
    blocks: int


@lru_cache(maxsize=64)
def _passes(n: int, width: int, blocks: int) -> tuple[list[_Pass], Array]:
    """Those along an axis of rows of that width, or 0 for the last; and the order of its waves."""
    factors = radices(n if width else n // PER_VECTOR, width or 1) or ()
    passes, last = [], Ending.OTHER_AXIS if width else Ending.LAST_AXIS
    for k, radix in enumerate(factors, 1):
        ending = last if k == len(factors) else Ending.NONE
        twiddles = _twiddles(n, radix, bool(width))
        passes.append(_Pass(radix, ending, twiddles, address_of(twiddles), width or 1, blocks))
        n, blocks = n // radix, blocks * radix
    return passes, _order(factors if width else (*factors, 2, 2))


class _NativeTransform(Transform):
    """Passes in place, with the waves left in the order in which they come out.

    Real values are taken in pairs as complex ones. With their transform Z, and w = exp(−2πij/n)
    along the last axis, the waves are X(j) = (1 − iw) Z(j)/2 + (1 + iw) conj Z(−j)/2.
    """

    def __init__(self, engine: NativeEngine, shape: tuple[int, ...], real: bool) -> None:
        self.shape, self.real, self._engine = shape, real, engine
        sizes = (*shape[:-1], shape[-1] // (1 + real))
        self._points, self.indices = prod(sizes), []
        self._passes: list[list[_Pass]] = []  # along each axis
        blocks, orders = 1, []
        for axis, n in enumerate(sizes, 1):
            last = axis == len(sizes)
            passes, order = _passes(n, 0 if last else prod(sizes[axis:]) // PER_VECTOR, blocks)
            self._passes.append(passes)
            blocks *= n
            orders.append(order)
            self.indices.append(order if last and real else (order + n // 2) % n - n // 2)
        if real:
            mirrors = [np.argsort(own)[-own] for own in orders]
            places = Selection.of(sizes, mirrors, [np.ones(n) for n in sizes])[:2]
            iw = 1j * np.exp(-2j * np.pi / shape[-1] * order)
            self._untangling = Selection(*places, (1 - iw) / 2, (1 + iw) / 2)
            # On the way back, the partner of j = 0 is the wave n/2, which is not kept.
            self._tangling = Selection(*places, (1 - iw).conj(), (1 + iw).conj() * (order > 0))

    def along(self, axis: int, data: Array, forward: bool) -> list[Action]:
        return self._in_place(data, forward, slice(axis, axis + 1))

    def _in_place(self, data: Array, forward: bool, axes: slice = slice(None)) -> list[Action]:
        calls: list[Call] = []
        start, passes = address_of(data), [*chain(*self._passes[axes])]
        for radix, ending, twiddles, table, width, blocks in passes:
            address, rows = butterflies.single_pass(radix, forward, ending), len(twiddles)
            words, arrays = (start, table, rows, width), (data, twiddles)
            calls.append(Call(address, words, blocks * rows, self._points, blocks, arrays))
        if passes and passes[0].blocks == 1:
            calls[0].strands = passes[0].radix
        return [*(calls if forward else calls[::-1])]

    def forward(self, values: Array, waves: Array) -> list[Action]:
        if not self.real:
            return [*self._copied(values, waves), *self._in_place(waves, True)]
        pairs = values.view(complex)
        return [*self._in_place(pairs, True), _gathering(pairs, self._untangling, waves, True)]

    def backward(self, waves: Array, values: Array) -> list[Action]:
        if not self.real:
            return [*self._copied(waves, values), *self._in_place(values, False)]
        pairs = values.view(complex)
        return [_gathering(waves, self._tangling, pairs, True), *self._in_place(pairs, False)]

    def _copied(self, source: Array, target: Array) -> list[Action]:
        return [] if source is target else self._engine.assign((target, field(source)))

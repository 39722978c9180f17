"""Finding a basis for a problem without time: solving in ever better ones, until two agree."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._equations.algebra import has_unknown
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._errors import InputError
from sobspec._expressions.tree import Node
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._solving import gauge
from sobspec._solving.moving import transfer
from sobspec._solving.planner import Planner
from sobspec._solving.profile import Profile
from sobspec._solving.setup import local_level

_FIRST = (40, 12, 6)  # sizes at which scales and centres are tried, by dimension
_LARGEST = (768, 128, 48)


class Found(NamedTuple):
    space: Space
    values: Array  # the rates of modes; empty for the response to a source, whose size is fixed
    states: Array  # (modes, unknowns, n₁, ..., n_d)
    errors: Array  # relative, in the max norm

    @classmethod
    def gauged(cls, space: Space, values: Array, states: Array) -> "Found":
        """With the errors that the tails show."""
        pairs = [gauge.heights(space, state, gauge.remainder(space, state)) for state in states]
        return cls(
            space, values, states, np.array([beyond / (peak or 1) for peak, beyond in pairs])
        )


Solver: TypeAlias = Callable[[Space], Found]


class Search:
    def __init__(self, model: Model, settings: Settings) -> None:
        if model.depends_on_time or any(has_unknown(node) for node in model.rest):
            raise InputError(
                f"{settings.task} is for linear equations that do not depend on t.",
                "Linearise the equation, or step it in time until it settles.",
                "equation",
            )
        self.model, self.settings, self.norm = model, settings, settings.norm or L2
        self.tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self.level = local_level(self.tolerance, len(settings.basis))
        most = _LARGEST[len(settings.basis) - 1]
        pins = tuple(replace(axis, max_size=axis.max_size or most) for axis in settings.basis)
        self.planner = Planner(model, replace(settings, basis=pins), self.norm, True)

    def system(self, space: Space) -> System:
        require_memory(self.model, space, 1)
        return System(self.model, space, self.norm, self.model.real)

    def converged(self, found: Found) -> int:
        """How many of the first states meet the tolerance."""
        return int(np.cumprod(found.errors <= self.tolerance).sum())

    def typical_rate(self, found: Found) -> float:
        """The size of the equation's terms on the first state, beside which a rate counts as 0."""
        assemble, state, rows = (
            self.system(found.space).assembler,
            found.states[0],
            self.model.linear,
        )
        alone = [tuple((term,) * (term in row) for row in rows) for term in self.model.terms]
        return max(length(assemble(part)(state)) for part in alone) / (length(state) or 1.0) or 1.0

    def _candidates(self, space: Space, axis: int) -> list[Space]:
        """The space with one axis at other scales, and at the coefficients' landmarks."""
        pins, frame = self.planner.pins[axis], space[axis]
        if self.planner.is_general(axis):
            return [space]
        nodes = [link.value for link in self.model.links if isinstance(link.value, Node)]
        marks = landmarks(nodes, self.model.coordinates[axis])
        marks = marks[:: 1 + len(marks) // 4]
        centers = sorted({0.0, *marks, *([marks.mean()] if len(marks) else [])})
        scales = 2.5 ** np.arange(-8, 7) if len(space) == 1 else 2.5 ** np.arange(-4, 4)
        placements = product(
            [pins.scale] if pins.scale else scales,
            centers if pins.center is None else [pins.center],
        )
        frames = [frame._replace(scale=float(s), center=float(c)) for s, c in placements]
        return [(*space[:axis], frame, *space[axis + 1 :]) for frame in frames]

    def first(self, solve: Solver, variational: bool, count: int) -> Found:
        """The best of small spaces: by the lowest values where those are bounds, else by tails."""
        dimensions = len(self.planner.pins)
        size = max(_FIRST[dimensions - 1], int(2 * count ** (1 / dimensions)))
        space = tuple(f._replace(size=size) for f in self.planner.default_space())
        failure = InputError(
            "no basis gave a solution.", "Check the equation, or pin a basis.", "equation"
        )
        best, score = None, inf
        for axis in range(dimensions):
            for candidate in self._candidates(space, axis):
                try:
                    found = solve(candidate)
                except (InputError, SolveError) as error:
                    failure = error if isinstance(error, InputError) else failure
                    continue
                tails = np.log(found.errors + 1e-13).sum() + 3 * (count - len(found.errors))
                value = found.values.real.sum() if variational else tails
                if value < score and len(found.errors):
                    best, score = found, value
            space = best.space if best else space
        if best is None:
            raise failure
        return best

    def _next(self, found: Found, attempt: int) -> Space:
        """A larger space, placed for each state as far as that state can be trusted."""
        planner, frames = self.planner, []
        levels = np.clip(3 * found.errors, self.level, 0.1)
        for axis, frame in enumerate(found.space):
            grown = planner.roomy(axis, frame.size, 0, 1.25)
            if np.any(found.states) and not planner.placed(axis):
                states = (found.states.T * (levels.min() / levels)).T
                profile = Profile.of_series(found.space, states, axis)
                only = frame.family if attempt != 2 else None
                frame = planner.fit(axis, profile, float(levels.min()), 0, only).frame
            frames.append(frame._replace(size=grown))
        return tuple(frames)

    def refine(self, solve: Solver, found: Found, count: int) -> Found:
        """The best states, with errors by their tails and by their change from another basis."""
        best, largest = None, False
        for attempt in range(16):
            space, before, was_largest = self._next(found, attempt), found, largest
            largest = all(f.size >= self.planner.largest(k) for k, f in enumerate(space))
            if was_largest or any(
                f.size <= g.size for f, g in zip(space, before.space, strict=True)
            ):
                before = solve(tuple(f._replace(size=max(f.size * 7 // 8, 1)) for f in space))
            found = solve(space)
            judged = found._replace(errors=np.maximum(found.errors, self._change(before, found)))
            if best is None or self._merit(judged) >= self._merit(best):
                best = judged
            if was_largest or self.converged(best) == count:
                break
        assert best
        return best

    def _merit(self, found: Found) -> tuple[int, float]:
        done = self.converged(found)
        return done, -float(found.errors[done]) if done < len(found.errors) else -inf

    def _change(self, before: Found, found: Found) -> Array:
        if not (len(before.states) and len(found.states)):
            return np.full(len(found.states), inf)
        old = transfer(before.space, found.space, before.states, 0)
        moves = np.zeros((1, 1))
        if len(found.values):
            size = np.maximum(np.abs(found.values), 1e-2 * self.typical_rate(found))
            moves = np.abs(found.values[:, None] - before.values) / size[:, None]
        changes = []
        for state, move in zip(found.states, moves, strict=True):
            nearest = old[0]
            if len(found.values):  # equal rates fix only the span of their modes
                alike = old[move <= move.min() + 1e-3].reshape(-1, state.size).T
                nearest = (alike @ np.linalg.lstsq(alike, state.ravel())[0]).reshape(state.shape)
            peak, change = gauge.heights(found.space, state, state - nearest)
            changes.append(max(move.min(), change / (peak or 1.0)))
        return np.array(changes)

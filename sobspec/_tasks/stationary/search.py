"""Finding a basis for a problem without time: solving in ever better ones, until two agree."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice, product
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

from sobspec._accuracy import tails as gauge
from sobspec._accuracy.budget import local_level
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, length
from sobspec._bases.frame import Frame, Space
from sobspec._bases.hermite import HERMITE
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.posed import require_integrable
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term
from sobspec._errors import InputError
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import transfer

_FIRST = (40, 12, 6)  # sizes at which scales and centres are tried, by dimension
_LARGEST = (1536, 128, 48)
_CENTERS = (9, 3, 2)  # that are tried along an axis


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


def _lean(state: Array, axis: int) -> float:
    """Where the tail of a Hermite series lies: from 1, far out in x, to −1, at short waves."""
    tail = np.moveaxis(state, axis, 0)[-max(state.shape[axis] // 8, 4) :]
    return float(np.vdot(tail[:-2], tail[2:]).real) / (length(tail[:-2]) * length(tail[2:]) or 1.0)


class Search:
    def __init__(self, model: Model, settings: Settings) -> None:
        if model.depends_on_time or any(has_unknown(node) for node in model.rest):
            raise InputError(
                f"{settings.task} is for linear equations that do not depend on t.",
                "Linearise the equation, or step it in time until it settles.",
                "equation",
            )
        require_integrable(model, 0.0)
        self.model, self.settings, self.norm = model, settings, settings.norm or L2
        self.tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self.level = local_level(self.tolerance, len(settings.basis))
        most = _LARGEST[len(settings.basis) - 1]
        pins = tuple(replace(axis, max_size=axis.max_size or most) for axis in settings.basis)
        self.planner = Planner(model, replace(settings, basis=pins), self.norm, True)
        self._solved = model
        self.locals: list[Found] = []

    def system(self, space: Space) -> System:
        require_memory(self.model, space, 1)
        return System(self._solved, space, self.norm, self.model.real)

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

    def _centers(self, axis: int) -> list[float]:
        """Where modes may sit along an axis: at landmarks, and in the wells of the potential."""
        model, name = self.model, self.model.coordinates[axis]
        nodes = [link.value for link in model.links if isinstance(link.value, Node)]
        potentials = [
            add(
                [
                    multiply(number(t.scalar), *t.factors)
                    for t in row
                    if len(t.factors) == len(t.chain)
                ]
            )
            for row in model.linear
        ]
        marks = np.append(
            landmarks([Node("abs", (node,)) for node in nodes + potentials], name), 0.0
        )
        side = np.sinh(np.linspace(0, 12, 3000)) / 8
        x = np.unique(np.concatenate([-side, side, marks]))
        variables = dict.fromkeys(model.coordinates, 0.0) | {name: x}
        heights = np.array(
            [np.broadcast_to(-sample(v, variables).real, x.shape) for v in potentials]
        )
        depth = np.nan_to_num(heights, nan=inf).min(axis=0)
        wells = (heights[:, 1:-1] < np.minimum(heights[:, :-2], heights[:, 2:])).any(axis=0)
        chosen = np.union1d(np.flatnonzero(wells) + 1, np.searchsorted(x, marks))
        deepest = x[chosen[np.lexsort((np.abs(x[chosen]), depth[chosen]))]]
        centers: list[float] = []
        for center in deepest[:200].tolist():
            if all(abs(center - other) > 2e-2 * abs(center) for other in centers):
                centers.append(center)
        return centers[: _CENTERS[len(model.coordinates) - 1]]

    def first(self, solve: Solver, variational: bool, count: int) -> Found:
        """The best of small spaces: by the lowest values where those are bounds, else by tails.

        The others are kept, as those around other centres may hold modes that it does not.
        """
        planner, dimensions = self.planner, len(self.planner.pins)
        failure = InputError(
            "no basis gave a solution.", "Check the equation, or pin a basis.", "equation"
        )

        def best(spaces: Iterable[Space]) -> tuple[float, Found | None]:
            nonlocal failure
            winner: tuple[float, Found | None] = inf, None
            for space in spaces:
                try:
                    found = solve(space)
                except (InputError, SolveError) as error:
                    failure = error if isinstance(error, InputError) else failure
                    continue
                tails = np.log(found.errors + 1e-13).sum() + 3 * (count - len(found.errors))
                score = float(found.values.real.sum() if variational else tails)
                if len(found.errors):
                    self.locals.append(found)
                winner = (score, found) if score < winner[0] and len(found.errors) else winner
            return winner

        size = max(_FIRST[dimensions - 1], int(1.5 * count ** (1 / dimensions)))
        start = tuple(frame._replace(size=size) for frame in planner.default_space())
        scales = 2.5 ** (np.arange(-8, 7) if dimensions == 1 else np.arange(-4, 4))
        tried = []
        for centers in islice(product(*map(self._centers, range(dimensions))), _CENTERS[0]):
            space = tuple(f._replace(center=c) for f, c in zip(start, centers, strict=True))
            for axis, frame in enumerate(space):
                frames = [frame._replace(scale=float(scale)) for scale in scales]
                frames = [frame] if planner.is_general(axis) else frames
                score, found = best((*space[:axis], f, *space[axis + 1 :]) for f in frames)
                space = found.space if found else space
            tried += [(score, found)] if found else []
        for _, found in sorted(tried, key=lambda pair: pair[0]):
            pinned = tuple(map(self._pinned, found.space, range(dimensions)))
            if winner := found if pinned == found.space else best([pinned])[1]:
                return winner
        raise failure

    def _pinned(self, frame: Frame, axis: int) -> Frame:
        pins, placed = self.planner.pins[axis], self.planner.placed(axis)
        if placed:
            return placed._replace(size=frame.size)
        center = frame.center if pins.center is None else pins.center
        return frame._replace(scale=pins.scale or frame.scale, center=center)

    def rivals(
        self, solve: Solver, found: Found, last: float, ceiling: float, variational: bool
    ) -> list[Found]:
        """Modes of the first trials that show a rate which `found` lacks.

        That is one below `last`, or, if the mode is a clean one, below the ceiling.
        """
        rivals, states = [], found.states.reshape(len(found.states), -1)
        span = states.T if variational else np.linalg.qr(states.T)[0]
        span = span / np.linalg.norm(span, axis=0)
        for local in self.locals if all(f.family.pointwise for f in found.space) else ():
            if local.values.real.min() >= ceiling:
                continue
            moved = transfer(local.space, found.space, local.states, 0).reshape(
                len(local.states), -1
            )
            shares = (np.abs(moved @ span.conj()).T / [length(s) for s in local.states]).T ** 2
            own, values = 1 - shares.sum(axis=1), local.values.real
            if variational:  # the Rayleigh quotient of the part that is new: a bound, however crude
                values = (values - shares @ found.values.real) / own
            proved = variational & (values < last - 1e-6 * (ceiling - last))
            clean = (own > 0.25) & (values < ceiling) & (local.errors < 0.01) & ~proved
            if clean.any():  # a mode of the basis, and not of the equation, does not converge
                again = solve(tuple(f._replace(size=f.size * 3 // 2) for f in local.space))
                near = np.abs(local.values[:, None] - again.values) < 0.02 * np.abs(
                    again.values
                ) + 0.02 * self.typical_rate(found)
                clean &= (near & (again.errors < 0.4 * local.errors[:, None] + 1e-9)).any(axis=1)
            new = clean | (proved & (own > 0.25))
            if new.any():
                rivals.append(Found(local.space, values[new], local.states[new], local.errors[new]))
        return sorted(rivals, key=lambda rival: rival.errors.min())

    def widened(self, solve: Solver, found: Found, rivals: list[Found]) -> Found:
        """The solution in a space that reaches the rivals too."""
        # The cleanest around each centre: a crude one would claim all of its own basis.
        cleanest = {tuple(f.center for f in r.space): r for r in reversed(rivals)}.values()
        parts = [r for r in cleanest if r.errors.min() <= max(0.03, rivals[0].errors.min())]
        good = found.errors <= max(1e-3, found.errors.min())
        level, frames = min(max(3 * max(r.errors.min() for r in parts), 1e-5), 0.1), []
        for axis in range(len(found.space)):
            profiles = [
                Profile.of_series(r.space, r.states[r.errors.argmin()], axis) for r in parts
            ]
            profiles.append(Profile.of_series(found.space, found.states[good], axis))
            frame = self.planner.fit(axis, Profile.joined(profiles), level, 0).frame
            frames.append(frame._replace(size=self.planner.roomy(axis, frame.size, 0, 1.5)))
        return solve(tuple(frames))

    def _next(self, found: Found, attempt: int) -> Space:
        """A larger space, placed for each state as far as that state can be trusted."""
        planner, frames = self.planner, []
        levels = np.clip(3 * found.errors, self.level, 0.1)
        for axis, frame in enumerate(found.space):
            grown = planner.roomy(axis, frame.size, 0, 1.25)
            if np.any(found.states) and not planner.placed(axis):
                states = (found.states.T * (levels.min() / levels)).T
                profile = Profile.of_series(found.space, states, axis)
                only = frame.family if frame.size < 90 or attempt % 2 else None
                frame = planner.fit(axis, profile, float(levels.min()), 0, only).frame
                if (
                    frame.family is found.space[axis].family is HERMITE
                    and not planner.pins[axis].scale
                ):
                    worst = int(levels.argmax())  # if crude, it shows less than it will need
                    lean = (
                        _lean(found.states[worst], axis + 1)
                        * (levels[worst] > 3e-5)
                        / len(found.space) ** 2
                    )
                    frame = frame._replace(
                        scale=frame.scale * max(grown / frame.size, 1) ** (lean / 3)
                    )
            frames.append(frame._replace(size=grown))
        return tuple(frames)

    def _cap_walls(self, found: Found) -> None:
        """Level off potentials far above where the states live, lest their rounding swamp all."""
        x = Profile.of_series(found.space, found.states, 0).extent(1e-4)
        points = {self.model.coordinates[0]: np.linspace(*x, 200)}

        def capped(term: Term) -> Term:
            if [link.op for link in term.chain] != ["function"] or term.scalar.imag:
                return term
            heights = -term.scalar * sample(term.factors[0], points)
            if np.iscomplexobj(heights) or not heights.max() > 0:
                return term
            potential = multiply(number(-term.scalar), term.factors[0])
            wall = Node(
                "min", (potential, number(1e4 * (np.abs(heights).max() + self.typical_rate(found))))
            )
            return Term(term.unknown, (Link("function", wall),), -1.0)

        self._solved = self.model.with_linear(
            tuple(tuple(map(capped, row)) for row in self.model.linear)
        )

    def refine(self, solve: Solver, found: Found, count: int) -> Found:
        """The best states, with errors by their tails and by their change from another basis."""
        best, largest, idle = None, False, 0
        for attempt in range(16):
            if len(found.space) == 1 and len(found.values) and self.model.known_functions:
                self._cap_walls(found)
            space, before, was_largest = self._next(found, attempt), found, largest
            largest = all(f.size >= self.planner.largest(k) for k, f in enumerate(space))
            if was_largest or any(
                f.size <= g.size for f, g in zip(space, before.space, strict=True)
            ):
                before = solve(tuple(f._replace(size=max(f.size * 7 // 8, 1)) for f in space))
            try:
                found = solve(space)
            except SolveError:
                if best is None:
                    raise
                break
            judged = found._replace(errors=np.maximum(found.errors, self._change(before, found)))
            if best is None or self._merit(judged) >= self._merit(best):
                best = judged
            # A mode that spreads with every basis belongs to the continuum.
            idle = (idle + 1) * (
                self._merit(judged)[1] < -0.02 and space[0].size > 200 and len(found.values) > 0
            )
            if was_largest or idle > 2 or self.converged(best) >= count:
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

"""Eigenvalues and steady states of linear problems, refined until two bases agree on them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._equations.algebra import ZERO, add, at_zero, has_unknown
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.posed import ill_posed
from sobspec._equations.problem import Problem
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._errors import InputError
from sobspec._expressions.tree import Node
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._solving import gauge, spectrum
from sobspec._solving.meter import Meter
from sobspec._solving.moving import transfer
from sobspec._solving.planner import Planner
from sobspec._solving.profile import Profile
from sobspec._solving.result import Checkpoint, Recorder, Report
from sobspec._solving.setup import anchor, local_level, sample_points

_FIRST = (40, 12, 6)  # sizes at which scales and centres are tried, by dimension
_LARGEST = (768, 128, 48)
_SPURIOUS = 0.2  # a mode with more of its norm in the tail belongs to the basis, not the equation


class _Modes(NamedTuple):
    space: Space
    values: Array
    states: Array  # (modes, unknowns, n₁, ..., n_d)
    errors: Array  # from the tail, in the max norm


def _tail_error(space: Space, state: Array) -> float:
    peak, beyond = gauge.heights(space, state, gauge.remainder(space, state))
    return beyond / peak if peak else 0.0


class _Search:
    """Solves in ever better spaces. `solve` gives values and states, given those found before."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, self.model = settings, Model(problem)
        model, self.tolerance = self.model, settings.tolerance or DEFAULT_TOLERANCE
        if model.depends_on_time or any(has_unknown(node) for node in model.rest):
            raise InputError(
                f"{settings.task} is for linear equations that do not depend on t.",
                "Linearise the equation, or step it in time until it settles.",
                "equation",
            )
        self.norm, self.real = settings.norm or L2, model.real
        most = _LARGEST[len(settings.basis) - 1]
        pins = tuple(replace(axis, max_size=axis.max_size or most) for axis in settings.basis)
        self.planner = Planner(model, replace(settings, basis=pins), self.norm, True)
        self.level = local_level(self.tolerance)

    def system(self, space: Space) -> System:
        require_memory(self.model, space, 1)
        return System(self.model, space, self.norm, self.real)

    def candidates(self, space: Space, axis: int) -> list[Space]:
        """The space with one axis at other scales, and at the coefficients' landmarks."""
        pins, frame = self.planner.pins[axis], space[axis]
        if self.planner.is_general(axis):
            return [space]
        nodes = [link.value for link in self.model.links if isinstance(link.value, Node)]
        marks = landmarks(nodes, self.model.coordinates[axis])
        marks = marks[:: 1 + len(marks) // 4]
        centers = {0.0, *marks, *([marks.mean()] if len(marks) else [])}
        scales = 2.5 ** np.arange(-8, 7) if len(space) == 1 else 3.0 ** np.arange(-3, 3)
        return [
            (
                *space[:axis],
                frame._replace(scale=float(scale), center=float(center)),
                *space[axis + 1 :],
            )
            for scale, center in product(
                [pins.scale] if pins.scale else scales,
                sorted(centers) if pins.center is None else [pins.center],
            )
        ]

    def first(self, solve: Callable[[Space], _Modes], variational: bool, count: int) -> _Modes:
        """The best of small spaces: the lowest values where those are bounds, else the least tails."""
        size = max(
            _FIRST[len(self.planner.pins) - 1], int(2 * count ** (1 / len(self.planner.pins)))
        )
        space = tuple(f._replace(size=size) for f in self.planner.default_space())
        failure: Exception = SolveError("no basis gave a solution")
        best, score = None, inf
        for axis in range(len(space)):
            for candidate in self.candidates(space, axis):
                try:
                    found = solve(candidate)
                except (InputError, SolveError) as error:
                    failure = error
                    continue
                tails = np.log(found.errors + 1e-13).sum() + 3 * (count - len(found.errors))
                value = found.values.real.sum() if variational else tails
                if value < score and len(found.values):
                    best, score = found, value
            space = best.space if best else space
        if best is None:
            raise (
                failure
                if isinstance(failure, InputError)
                else InputError(
                    f"{failure}.", "Check the equation, or pin a basis that suits it.", "equation"
                )
            )
        return best

    def next_space(self, found: _Modes, attempt: int) -> Space:
        """A larger space, placed for the modes that are on their way to converging."""
        planner, frames = self.planner, []
        good = found.errors <= max(0.05, found.errors.min(initial=inf))
        level = float(min(max(self.level, 3 * found.errors[good].max(initial=0)), 3e-2))
        for axis, frame in enumerate(found.space):
            grown = planner.roomy(axis, frame.size, 0, 1.3)
            if good.any() and not (planner.is_general(axis) or planner.placed(axis)):
                profile = Profile.of_series(found.space, found.states[good], axis)
                only = frame.family if attempt < 2 or self.model.is_nonlocal else None
                frame = planner.fit(axis, profile, level, 0, only).frame
            frames.append(frame._replace(size=grown))
        return tuple(frames)

    def refine(
        self, solve: Callable[[Space], _Modes], found: _Modes, count: int
    ) -> tuple[_Modes, Array]:
        """The last modes, and their errors: by their tails and by the change from the basis before."""
        for attempt in range(16):
            space, before = self.next_space(found, attempt), found
            largest = all(f.size >= self.planner.largest(k) for k, f in enumerate(space))
            if largest and all(f.size >= g.size for f, g in zip(before.space, space, strict=True)):
                # Compare with a slightly smaller basis, as no larger one is allowed.
                before = solve(tuple(f._replace(size=max(f.size * 7 // 8, 1)) for f in space))
            found = solve(space)
            errors = np.maximum(found.errors, self._change(before, found))
            stuck = largest and before.space[0]._replace(size=0) == space[0]._replace(size=0)
            if stuck or (len(errors) == count and errors.max() <= self.tolerance):
                break
        return found, errors

    def _change(self, before: _Modes, found: _Modes) -> Array:
        if not (len(before.values) and len(found.values)):
            return np.full(len(found.values), inf)
        old = transfer(before.space, found.space, before.states, 0)
        old = old.reshape(len(old), -1)
        size = np.maximum(np.abs(found.values), 1e-2 * np.abs(found.values).max())
        size = np.maximum(size, 1e-3 * self.typical_rate(found))
        moves = np.abs(found.values[:, None] - before.values) / size[:, None]
        changes = []
        for state, move in zip(found.states, moves, strict=True):
            alike = old[
                move <= move.min() + 1e-3
            ].T  # equal values fix only the span of their modes
            mix = (
                np.linalg.lstsq(alike, state.ravel())[0]
                if self.settings.task == "eigen"
                else np.ones(1)
            )
            peak, change = gauge.heights(
                found.space, state, state - (alike @ mix).reshape(state.shape)
            )
            changes.append(max(move.min(), change / (peak or 1.0)))
        return np.array(changes)

    def typical_rate(self, found: _Modes) -> float:
        """The size of the equation's terms on the first mode, against which a value counts as 0."""
        assembler, state = self.system(found.space).assembler, found.states[0]
        rows = [
            tuple((term,) if term in row else () for row in self.model.linear)
            for term in self.model.terms
        ]
        return max(length(assembler(row)(state)) for row in rows) / (length(state) or 1.0) or 1.0

    def finish(
        self, found: _Modes, errors: Array, record: Recorder, real: bool, warning: str
    ) -> Report:
        reason = "as asked" if self.settings.norm else "no decay in time is at stake"
        error = float(errors.max(initial=0.0))
        report = Report(
            "complete",
            not warning,
            True,
            self.tolerance,
            error,
            self.norm.name,
            reason,
            lambda: None,
        )
        report.warnings += [warning] * bool(warning)
        meter = Meter(self.model, self.settings, found.space, self.norm, real)
        for number, state in enumerate(found.states[: len(errors)]):
            snapshot = meter.snapshot(float(number), state, float(errors[number]))
            record(Checkpoint(number, snapshot, {}, {}, {}, report))
        return report

    def slowest(self, count: int) -> tuple[_Modes, Array, bool]:
        """The modes of the smallest rates, their errors, and whether the operator is Hermitian."""
        trial = tuple(f._replace(size=6) for f in self.planner.default_space())
        hermitian = spectrum.is_hermitian(self.system(trial).pencil)
        shift = [0.0]

        def solve(space: Space) -> _Modes:
            pencil = self.system(space).pencil
            values, states = spectrum.modes(pencil, count, shift[0])
            kept = [
                k
                for k, s in enumerate(states)
                if hermitian or sum(gauge.tails(space, s)) < _SPURIOUS
            ][:count]
            pairs = [spectrum.polished(pencil, complex(values[k]), states[k]) for k in kept]
            values = np.array([value for value, _ in pairs], complex)
            states = np.array([state for _, state in pairs]).reshape(-1, *states.shape[1:])
            return _Modes(space, values, states, np.array([_tail_error(space, s) for s in states]))

        def following(space: Space) -> _Modes:
            found = solve(space)
            place(found)
            return found

        def place(found: _Modes) -> None:
            if len(found.values):
                spread = max(float(np.ptp(found.values.real)), 0.1 * self.typical_rate(found))
                shift[0] = float(found.values.real.min()) - 0.3 * spread

        found = self.first(solve, hermitian, count)
        place(found)
        return *self.refine(following, found, count), hermitian


def _normalised(space: Space, state: Array) -> Array:
    """Of unit L² norm, and real and positive at the first place where it is large."""
    values = state
    for axis, frame in enumerate(space, -len(space)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    flat = values.ravel()[::-1]
    lead = flat[np.argmax(np.abs(flat) > 0.5 * np.abs(flat).max())]
    state = state * (abs(lead) / lead) / length(state)
    return np.asarray(state)


def eigen(problem: Problem, settings: Settings, record: Recorder) -> Report:
    """The first eigenvalues. Those of u_t = L u are the ones of L, largest real part first."""
    with np.errstate(all="ignore"):
        search = _Search(problem, settings)
        model, count = search.model, settings.count
        if model.has_rest or not (model.evolves or model.eigenvalue):
            raise InputError(
                "an eigenproblem has an eigenvalue and no source.",
                "Write it as E*u = ...",
                "equation",
            )
        if ill_posed(model, sample_points(search.planner.default_space()), 0.0) is not None:
            raise InputError(
                "the eigenvalues have no first one: their real parts are unbounded on that side.",
                "Change the sign of the operator, as in E*u = -u_xx + x^2*u.",
                "equation",
            )
        found, errors, hermitian = search.slowest(count)
        converged = int(np.cumprod(errors <= search.tolerance).sum())
        values = found.values[:converged] * (-1 if model.evolves else 1)
        real_values = hermitian or bool(
            np.all(np.abs(values.imag) <= search.tolerance * np.abs(values).max(initial=0) / 10)
        )
        warning = ""
        if converged < count:
            warning = (
                f"not resolved: {converged} of the {count} eigenvalues converged. The others lie in "
                "the continuous spectrum, or need more functions or a higher tolerance (basis.max_size)."
            )
        found = found._replace(states=np.array([_normalised(found.space, s) for s in found.states]))
        real = model.real and real_values and all(f.real for f in found.space)
        if real:
            found = found._replace(states=found.states.real)
        elif model.real and real_values:
            system = search.system(found.space)
            real = all(
                length(system.realified(s) - s) < search.tolerance for s in found.states[:converged]
            )
        report = search.finish(found, errors[:converged], record, real, warning)
        report.eigenvalues = values.real + 0.0 if real_values else values
        return report


def steady(problem: Problem, settings: Settings, record: Recorder) -> Report:
    """The solution of L u + f = 0; without a source, the one of the given mass."""
    with np.errstate(all="ignore"):
        search = _Search(problem, settings)
        source = add([at_zero(node) for node in search.model.rest])
        if source != ZERO and settings.mass is not None:
            raise InputError(
                "the source fixes the steady state, and so its mass.",
                "Leave the mass out.",
                "steady.mass",
            )
        found, errors = _driven(search) if source != ZERO else _balanced(search)
        warning = ""
        if errors[0] > search.tolerance:
            warning = (
                f"not resolved: the estimated error of the steady state is {errors[0]:.1e}, above the "
                f"tolerance {search.tolerance:.0e}. It may not decay, or it needs more functions (basis.max_size)."
            )
        return search.finish(found, errors, record, search.real, warning)


def _driven(search: _Search) -> tuple[_Modes, Array]:
    sources = anchor(search.planner, search.model.sources, search.level)

    def solve(space: Space) -> _Modes:
        system = search.system(space)
        force = system.force(np.zeros((1, 1, *system.shape), system.dtype), 0.0)
        try:
            states = system.pencil.solver(np.array([1.0]), alpha=0.0)(force)[0]
        except SolveError as error:
            raise InputError(
                f"there is no single steady state: {error}.",
                "Add a term that damps the solution.",
                "equation",
            ) from None
        missed = 0.0 if sources is None or length(force) else 1.0
        return _Modes(
            space, np.ones(1), states, np.array([max(_tail_error(space, states[0]), missed)])
        )

    space = (
        sources.fit(search.planner, search.level).space
        if sources
        else search.planner.default_space()
    )
    return search.refine(solve, solve(space), 1)


def _balanced(search: _Search) -> tuple[_Modes, Array]:
    model = search.model
    if ill_posed(model, sample_points(search.planner.default_space()), 0.0) is not None:
        model.reverse()  # in 0 = L u the sign means nothing, and the dissipative one is wanted
    found, errors, _ = search.slowest(1)
    rate = abs(found.values[0]) if len(errors) else inf
    if (
        not len(errors)
        or errors[0] > 1e-2
        or rate > (30 * max(errors[0], search.level)) * search.typical_rate(found)
    ):
        cause = (
            f"its slowest mode changes at the rate {rate:.3g}"
            if len(errors) and errors[0] <= 1e-2
            else "none of its modes is confined"
        )
        raise InputError(
            f"the equation has no steady state that decays at infinity: {cause}.",
            "Check the sign of the drift, and that it confines the solution.",
            "equation",
        )
    state = _normalised(found.space, found.states[0])
    wanted = 1.0 if search.settings.mass is None else search.settings.mass
    if search.real:
        mass = Meter(model, search.settings, found.space, search.norm, True).integral(state)
        if abs(mass) < 1e-6 * float(np.prod([f.scale for f in found.space])) ** 0.5:
            raise InputError(
                "the steady state has no mass to fix.", "Use `eigen` for it.", "steady.mass"
            )
        state = state * (wanted / mass)
        state = state.real if all(f.real for f in found.space) else state
    else:
        state = state * abs(wanted) ** 0.5
    return found._replace(states=state[None]), errors

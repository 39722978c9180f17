"""Runs in time with what is proved of them: the equation's growth rate, and an error bound."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from sobspec._accuracy.budget import FINEST, local_level
from sobspec._accuracy.tails import heights
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame
from sobspec._equations.limits.posing import split_off_limits
from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Settings
from sobspec._errors import InputError
from sobspec._galerkin.norms import sobolev
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import run
from sobspec._tasks.result import Bound, Checkpoint, EquationRate, Recorder, Report

if TYPE_CHECKING:  # imported where it is used, so that other runs do not wait for it
    from sobspec._bounds.comparison import Itinerary
    from sobspec._bounds.proof import Bounds, Proof

# The comparison function aims so many times below the run's estimated error, which is taken to be
# no less than a share of the tolerance, and no more than an error that is gross anyway. For a
# guarantee it need only be so far below the tolerance.
_SHARPER, _LEAST_SHARE, _GROSS = 20, 1e-2, 1e-3
_FINEST_AIM = 2e-12  # otherwise: the allowances for rounding add up to about as much
# The run that finds its frames is looser by this factor, which their enlargement makes up for,
# and has a tolerance in this range.
_LOOSER, _SCOUTING = 100, (1e-11, 1e-4)
_IN_A_BOX = "the run is in a box of plane waves, not in a Sobolev basis on the whole line"
_ATTEMPTS = 4  # at a guarantee
_MARGIN = 4  # by which each further one aims below the tolerance
_PROGRESS = 0.7  # of the bound before: an attempt that leaves more is the last


def equation_rate(problem: Problem, settings: Settings, norm: str) -> EquationRate:
    """That of a run whose norm has this name."""
    from sobspec._bounds.enclosures.formula import Unproved
    from sobspec._bounds.rate import LIMITS, growth_rate

    span = settings.times[0], settings.times[-1]
    own = settings.norm or sobolev(0 if norm == "L2" else int(norm[1:]))
    try:
        rate, forced = growth_rate(problem, own, span)
    except Unproved as obstacle:
        return EquationRate(None, str(obstacle))
    model = Model(problem, *span)
    with np.errstate(all="ignore"):
        has_limits = split_off_limits(model, problem.initial, settings)[0] is not model
    return EquationRate(None, LIMITS) if has_limits else EquationRate(rate, "", forced)


def error_bound(problem: Problem, settings: Settings, snapshots: Sequence[Snapshot]) -> Bound:
    """The bound for the snapshots of a run, whether or not it reached its end."""
    from sobspec._bounds.enclosures.formula import Unproved
    from sobspec._bounds.proof import Proof

    end = snapshots[-1].t if len(snapshots) > 1 else settings.times[-1]
    try:
        proof = Proof(problem, (snapshots[0].t, end))
        proof.require_start(snapshots[0])
        return _bound(_bounds(proof, problem, settings, snapshots), snapshots)
    except Unproved as obstacle:
        return Bound((), str(obstacle))


def _bound(bounds: "Bounds", snapshots: Sequence[Snapshot]) -> Bound:
    if (lost := np.flatnonzero(bounds.total == inf)).size:
        return Bound((), f"by t = {snapshots[lost[0]].t:.6g} it would be larger than the solution")
    return Bound(tuple(bounds.total.tolist()))


def _bounds(
    proof: "Proof", problem: Problem, settings: Settings, snapshots: Sequence[Snapshot]
) -> "Bounds":
    tolerance = settings.tolerance or DEFAULT_TOLERANCE
    estimate = max(snapshot.error for snapshot in snapshots[len(snapshots) > 1 :])
    aim = tolerance if settings.guarantee and estimate <= tolerance else min(estimate, _GROSS)
    aim = max(aim, _LEAST_SHARE * tolerance) / _SHARPER
    aim = aim if settings.guarantee else max(aim, _FINEST_AIM)

    def itineraries() -> Iterator["Itinerary"]:
        """The run's own frames, if it is resolved; then those of a run with nothing pinned."""
        if estimate <= tolerance:
            yield _saved_frames(snapshots)
        axis = Axis(max_size=proof.largest_frame(snapshots))
        looser = float(np.clip(_LOOSER * aim, *_SCOUTING))
        free = Settings("evolve", (axis,), settings.grid, looser, times=proof.span, guarantee=True)
        found = _scouted(problem, free)
        if not all(frame.family.decay(frame.size) for frame in found.frames):
            axis = replace(axis, family=catalogue.DEFAULT.name)
            found = _scouted(problem, replace(free, basis=(axis,)))
        yield found

    peaks = np.array([heights(s.space, s.coefficients)[0] for s in snapshots])
    return proof.bounds(snapshots, peaks, itineraries(), aim)


def _saved_frames(snapshots: Sequence[Snapshot]) -> "Itinerary":
    """Each from halfway between its snapshot and the one before."""
    from sobspec._bounds.comparison import Itinerary

    moves = [(a, b) for a, b in pairwise(snapshots) if a.space != b.space]
    times = [snapshots[0].t, *((a.t + b.t) / 2 for a, b in moves)]
    return Itinerary(times, [snapshots[0].space[0], *(b.space[0] for _, b in moves)], True)


def _scouted(problem: Problem, settings: Settings) -> "Itinerary":
    """The frames through which the solver takes a solution, step by step."""
    from sobspec._bounds.comparison import Itinerary
    from sobspec._bounds.enclosures.formula import Unproved

    times: list[float] = []
    frames: list[Frame] = []
    reached = [settings.times[0]]

    def start(checkpoint: Checkpoint) -> None:
        if not checkpoint.number:  # of an attempt
            times[:] = reached[:] = [checkpoint.snapshot.t]
            frames[:] = checkpoint.snapshot.space

    def after_step(snapshot: Snapshot) -> None:
        if snapshot.space[0] != frames[-1]:
            times.append(reached[0])
            frames.append(snapshot.space[0])
        reached[0] = snapshot.t

    try:
        run.evolve(problem, settings, start, callback=after_step)
    except InputError as error:
        raise Unproved(f"no comparison function was found: {error.cause.rstrip('.')}") from None
    return Itinerary(times, frames)


def evolve(
    problem: Problem,
    settings: Settings,
    record: Recorder,
    *,
    earlier: Iterable[Snapshot] = (),
    resume: Checkpoint | None = None,
    **audience: Any,
) -> Report:
    """`run.evolve`, and with a guarantee as often as it takes.

    `earlier` are the snapshots of a run that is resumed.
    """
    attempt: Callable[..., Report] = partial(run.evolve, problem, settings, **audience)
    if settings.guarantee:
        report = _guaranteed(problem, settings, attempt, record, earlier, resume)
    else:
        report = attempt(record, resume=resume)
    report.prove_rate = partial(equation_rate, problem, settings, report.norm)
    return report


def _refusal(obstacle: Exception) -> InputError:
    return InputError(
        f"no bound on the error can be proved, because {obstacle}.",
        "Leave `guarantee` out, for an estimate of the error.",
        "guarantee",
    )


def _guaranteed(
    problem: Problem,
    settings: Settings,
    attempt: Callable[..., Report],
    record: Recorder,
    earlier: Iterable[Snapshot],
    resume: Checkpoint | None,
) -> Report:
    """Attempts at rising strictness, until the bound meets the tolerance or falls no further."""
    from sobspec._bounds.enclosures.formula import Unproved
    from sobspec._bounds.proof import Proof

    try:
        if settings.basis[0].family == catalogue.BOX.name:
            raise Unproved(_IN_A_BOX)
        proof = Proof(problem, (settings.times[0], settings.times[-1]))
    except Unproved as obstacle:
        raise _refusal(obstacle) from None
    snapshots = list(earlier)[: resume.number + 1] if resume else []

    def keep(checkpoint: Checkpoint) -> None:
        try:
            if not snapshots:
                proof.require_start(checkpoint.snapshot)
        except Unproved as obstacle:
            raise _refusal(obstacle) from None
        snapshots[checkpoint.number :] = [checkpoint.snapshot]
        record(checkpoint)

    strictness, last = 1.0, inf
    for left in reversed(range(_ATTEMPTS)):
        report = attempt(keep, resume=resume, strictness=strictness)
        try:
            bounds = _bounds(proof, problem, settings, snapshots)
        except Unproved as obstacle:
            return _judged(report, Bound((), str(obstacle)))
        worst, floor, tolerance = bounds.total.max(), bounds.comparison.max(), report.tolerance
        can_refine = report.resolved and local_level(tolerance, 1, strictness) > FINEST
        if worst <= tolerance or floor >= tolerance or report.status != "complete":
            break
        if not (left and can_refine and worst < _PROGRESS * last):
            break
        strictness *= (tolerance - floor) / worst / _MARGIN ** (_ATTEMPTS - left)
        resume, last = None, worst
    return _judged(report, _bound(bounds, snapshots), floor)


def _judged(report: Report, bound: Bound, floor: float = inf) -> Report:
    """The report of a guaranteed run. `floor` is the bound that an exact solution would get."""
    report.bound, report.binding, tolerance = bound, True, report.tolerance
    if bound.largest is None:
        report.warnings.append(f"not guaranteed: no bound was proved, because {bound.reason}")
    elif bound.largest > tolerance:
        cause = (
            f"the proof itself cannot go below {floor:.1e} for this problem, so ask for less"
            if floor >= tolerance
            else "refining the run does not lower it, as when its basis or its step is pinned"
        )
        report.warnings.append(
            f"not guaranteed: the proved bound on the error is {bound.largest:.1e}, above the "
            f"tolerance {tolerance:.0e}: {cause}"
        )
    report.resolved &= bound.largest is not None and bound.largest <= tolerance
    return report

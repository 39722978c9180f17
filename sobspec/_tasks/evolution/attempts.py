"""Starting an attempt at a run, and planning a better one if it misses its tolerance."""

from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from typing import NamedTuple

from sobspec._accuracy.budget import FINEST, local_level
from sobspec._accuracy.companion import enlarged
from sobspec._accuracy.estimate import Error, ErrorEstimate
from sobspec._accuracy.leakage import Leakage
from sobspec._accuracy.tails import heights
from sobspec._accuracy.traps import Trap
from sobspec._adaptation.adapter import FrameAdapter
from sobspec._arrays import Array
from sobspec._galerkin.mass import Masses
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import fitted
from sobspec._integrators import registry
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import legs
from sobspec._tasks.evolution.certificate import Certificate
from sobspec._tasks.evolution.diagnosis import Cause, main_cause
from sobspec._tasks.evolution.loop import Position, Tally, TimeLoop
from sobspec._tasks.evolution.setup import HELD, Setup, Start

ATTEMPTS = 4  # at rising strictness. One that only changes the traps or the norm is not counted
_NEGLIGIBLE_CUT = 1e-7  # where less of the data is cut off, no norm's projection is any better
_SUSPECT = 1e-6  # of the tolerance: a trap with this much in it may fill up later in the run
_MARGIN = 10  # by which the next attempt aims below the tolerance, and each further one again
_EARLIEST = 1e-2  # an error is extrapolated to the end of the run from no less than this share
_LEAST_USED = 1e-2  # of the level: a tail that seems smaller is hidden by errors already counted
_SMOOTHER = 3  # times stricter with each finer smoothing of rough data
_PROGRESS = 1.2  # an attempt that gets no further, and is not this much better, is the last
_CEILING = 4  # times the largest size so far: a basis that grows beyond that chases rounding


class Route(StrEnum):
    """Where an attempt is made, as far as the user has left that open."""

    CHEAPEST = auto()  # in a Sobolev basis, until a box would cost much less
    BOX = auto()
    BASIS = auto()


class Plan(NamedTuple):
    """How an attempt is made. Plain data, for checkpoints."""

    attempt: int = 0
    strictness: float = 1.0  # the factor on the level of local errors
    smooth: bool = True  # whether rough data may be smoothed
    ceiling: int = 0  # on the sizes, if any
    traps: Sequence[Trap] = ()  # that every frame holds
    plain_norm: bool = False  # whether the default norm has given way to L²
    last_miss: Sequence[float] = ()  # the time and the error at which the attempt before ended
    route: str = Route.CHEAPEST

    def level(self, setup: Setup) -> float:
        return local_level(setup.tolerance, len(setup.model.coordinates), self.strictness)

    def start(self, setup: Setup) -> Start:
        smoothing = self.attempt if self.smooth else None
        level = self.level(setup)
        return setup.start(
            level, smoothing, self.traps, self.ceiling, self.plain_norm, self.attempt
        )


def masses_of(setup: Setup, system: System, state: Array) -> list[float]:
    """The masses to hold a solution to. In a basis pinned in full, the plain Galerkin equations
    are what the user has asked for."""
    groups = setup.surroundings.conservation.groups if setup.planner.free else []
    return Masses(system, groups).of(state)


def from_data(setup: Setup, plan: Plan, start: Start) -> TimeLoop:
    """The loop at the start of the run."""
    series, system = start.series, start.system
    state = system.project(series.coefficients, _NEGLIGIBLE_CUT)
    rough = series.rough_part is not None
    longer = series.coefficients if series.rough_part is None else state + series.rough_part
    if system.confinement:  # the companion meets the constraints in its own way, from the same data
        state = setup.initial_state(system, series)
        longer = setup.initial_state(system.on(enlarged(system.space)), series)
    misfit = 0.0 if rough else series.misfit
    position = Position(setup.model.start, state, masses_of(setup, system, state))
    loop = _loop(setup, plan, start, system, position._replace(tally=Tally(misfit)), longer, rough)
    missed = setup.sources.missed(series.space) if setup.sources else 0.0
    loop.estimate.begin(state, loop.t, misfit, missed, setup.initial)
    return loop


def from_snapshot(setup: Setup, plan: Plan, start: Start, snapshot: Snapshot) -> TimeLoop:
    """The loop at a snapshot, of whose error only the size is known."""
    system, state = legs.at_snapshot(start.system, snapshot), snapshot.coefficients
    position = Position(snapshot.t, state, masses_of(setup, system, state))
    loop = _loop(setup, plan, start, system, position, fitted(system.space, state), False)
    loop.estimate.begin(state, loop.t, snapshot.error / 2, 0.0, None)
    return loop


def _loop(
    setup: Setup,
    plan: Plan,
    start: Start,
    system: System,
    position: Position,
    longer: Array,
    rough: bool,
) -> TimeLoop:
    integrator = registry.choose(system, setup.settings, position.state)
    estimate = ErrorEstimate(setup.surroundings, integrator, position.state, longer)
    adapter = FrameAdapter(start.planner, plan.level(setup), system.space)
    parts = estimate, adapter, Certificate()
    return TimeLoop(setup, integrator, position, *parts, rough, start.transients)


def is_hopeless(loop: TimeLoop) -> bool:
    """Whether an attempt need not be followed to the next saved time to know that it has failed.

    A nonlinear solution also goes astray just before it blows up, which no attempt would mend.
    """
    if loop.estimate.trapped > loop.setup.tolerance:
        return True
    return loop.is_astray and (loop.setup.model.is_linear_autonomous or _may_magnify(loop))


def _may_magnify(loop: TimeLoop) -> bool:
    return loop.setup.surroundings.may_magnify(heights(loop.system.space, loop.state)[0], loop.t)


def improved(plan: Plan, loop: TimeLoop, error: Error) -> Plan | None:
    """The plan of a further attempt, if one could do better than this error."""
    if wider := _with_traps(plan, loop, error):
        return wider
    setup = loop.setup
    if plan.attempt + 1 >= ATTEMPTS:
        return None
    if loop.rough:  # finer smoothing, and in the end none
        last = plan.attempt + 2 == ATTEMPTS or any(axis.size for axis in setup.settings.basis)
        if last and error.total < setup.direct.misfit:
            return None
        strictness = plan.strictness / _SMOOTHER
        return plan._replace(attempt=plan.attempt + 1, strictness=strictness, smooth=not last)
    if _blames_the_norm(plan, loop):
        return plan._replace(plain_norm=True)
    cause = main_cause(loop, error)
    if _has_stalled(plan, loop, error, cause) or not _can_tighten(loop, cause):
        return None
    # An error that has added up so far will go on to, somewhere between like √t and like t.
    excess = min(error.total, 1.0) / setup.tolerance / max(loop.elapsed, _EARLIEST) ** 0.5
    # The tail may have been far below the level that it was allowed.
    unused = max(min(loop.tally.space / loop.adapter.level, 1.0), _LEAST_USED)
    factor = (unused if cause is Cause.SPACE else 1.0) / excess / _MARGIN ** (1 + plan.attempt)
    ceiling = plan.ceiling or _CEILING * loop.adapter.experience.largest
    miss = loop.t, error.total
    return Plan(
        plan.attempt + 1,
        plan.strictness * factor,
        False,
        ceiling,
        plan.traps,
        plan.plain_norm,
        miss,
        plan.route,
    )


def _blames_the_norm(plan: Plan, loop: TimeLoop) -> bool:
    """Whether to give up a Sobolev norm that the user did not ask for.

    It hardly sees long waves, and its Galerkin equations can have slowly growing modes that the
    equation has not. Over a long run either can outweigh any refinement.
    """
    chosen = not (loop.setup.settings.norm or loop.system.product.plain)
    refinable = loop.setup.planner.free and not loop.adapter.experience.at_size_limit
    persists = plan.attempt > 0 or loop.is_astray
    return bool(chosen and refinable and persists and loop.tally.start < loop.setup.tolerance)


def _has_stalled(plan: Plan, loop: TimeLoop, error: Error, cause: Cause) -> bool:
    """Whether stricter attempts do no better, because of rounding, as it is or magnified."""
    if not plan.last_miss:
        return False
    t, before = plan.last_miss
    suspect = cause is Cause.ROUNDING or (plan.attempt > 1 and _may_magnify(loop))
    return suspect and loop.t <= t and _PROGRESS * error.total > before


def _with_traps(plan: Plan, loop: TimeLoop, error: Error) -> Plan | None:
    """The same attempt in frames that also hold the traps which are filling up."""
    setup = loop.setup
    for traps in with_filling(plan, loop.estimate.leakage, error, setup.tolerance):
        if setup.planner.free and setup.can_hold(traps, plan.level(setup)):
            return plan._replace(ceiling=0, traps=traps, last_miss=())
    return None


def with_filling(
    plan: Plan, leakage: Leakage, error: Error, tolerance: float
) -> Iterator[list[Trap]]:
    """The plan's traps with all that are filling up, and then with the fullest alone."""
    if not _MARGIN * error.trapped > tolerance:
        return
    amplitudes = leakage.amplitudes()
    least = amplitudes.max() * min(_SUSPECT * tolerance / error.trapped, 1.0)
    for threshold in (least, amplitudes.max()):
        pairs = zip(leakage.traps, amplitudes, strict=True)
        if new := [trap for trap, a in pairs if a >= threshold and trap not in plan.traps]:
            yield [*plan.traps, *new]


def _can_tighten(loop: TimeLoop, cause: Cause) -> bool:
    """Whether a lower level would lessen the errors of that cause."""
    adapter = loop.adapter
    if adapter.level <= FINEST or adapter.experience.at_size_limit:
        return False
    if cause is Cause.TIME:
        return not (loop.setup.settings.step or loop.pace.floored)
    if cause is Cause.START and loop.tally.start > HELD * adapter.level:
        return False
    return bool(adapter.planner.free)

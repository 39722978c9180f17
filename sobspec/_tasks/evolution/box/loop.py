"""The loop in a box: each stride is planned, taken by both twins, and then kept or redone."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

from sobspec._accuracy.box.estimate import BoxEstimate, Pair, Shared
from sobspec._accuracy.box.twin import finer_count, moved
from sobspec._accuracy.estimate import Error
from sobspec._accuracy.weights import Weights
from sobspec._adaptation import costs
from sobspec._adaptation.box.adapter import BoxAdapter
from sobspec._arrays import EPS, Array
from sobspec._bases.frame import Space
from sobspec._galerkin.mass import Masses
from sobspec._galerkin.pseudospectral.mesh import Mesh
from sobspec._galerkin.pseudospectral.velocity import Velocity
from sobspec._galerkin.solvers import SolveError
from sobspec._integrators import registry
from sobspec._integrators.protocol import Integrator
from sobspec._integrators.strides import Gait, StrideController
from sobspec._kernels import choice
from sobspec._kernels.engine import Engine
from sobspec._tasks.evolution.box.planning import Outlook
from sobspec._tasks.evolution.box.retrial import Remedy, Retrial
from sobspec._tasks.evolution.box.singularity import Sharpening
from sobspec._tasks.evolution.box.twins import Tactics, Twins
from sobspec._tasks.evolution.loop import Breakdown
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Setup

# Of the tolerance, for the part of the estimate that the twins' difference makes. It is lowered,
# but not below the second share, where the whole estimate would otherwise pass the third.
_GOAL, _LEAST_GOAL, _WHOLE = 0.7, 0.45, 0.95
_OF_DIFFERENCE = 20  # below that difference, the finer twin's tails are its own errors
_NOISE = 10 * EPS  # times the root of the number of stages: what rounding leaves in the tails
_STUCK, _STUCK_AT_ONCE = 1e-11, 1e-40  # shortest step: of the time elapsed, and of the run
_MOST_OVERRUNS = 16  # of one stride, by when its box has grown a hundredfold
_SHRUNK = "the step had to shrink to nothing"
_NONSENSE = 0.03  # with this difference, nothing is refined any more
_OUTGROWN = 10  # times the tolerance: a nonlinear run that has this at the largest box's edge ends
_THROWN = 2.0  # times the level: the height that is assumed of what has gone over an edge unseen
_SLIVER = 0.1  # of a stride: one that an interval cuts shorter shows no trend
_EDGE = 1e-9  # of a step: a time this close to its end is on it


Source = Callable[[Mesh, Mesh], tuple[Array, Array]]  # of the coarser twin and the finer


class Progress(NamedTuple):
    """Where a run in a box stands, apart from its states, its adapter and its estimate."""

    t: float
    gait: Gait = Gait()
    tactics: Tactics = Tactics()
    sharpening: Sharpening = Sharpening()
    spent: float = 0.0  # see `costs`
    stages: float = 0.0
    finer_steps: int = 0
    masses: Sequence[float] = ()  # that the result is held to


class BoxLoop:
    """Owns both twins. The controller and the adapter only advise it.

    With `every_step`, a fixed step is a stride of its own.
    """

    def __init__(
        self,
        setup: Setup,
        adapter: BoxAdapter,
        space: Space,
        progress: Progress,
        shared: Shared,
        strictness: float,
    ) -> None:
        self.setup, self.adapter, self._strictness = setup, adapter, strictness
        self.t, self.gait, tactics, self.sharpening, self.spent = progress[:5]
        self._stages, self._finer_steps, self._masses = progress[5:]
        self._fixed = setup.settings.step
        self.twins = self._twins(space, tactics)
        self.estimate = BoxEstimate(setup.surroundings, self.twins.finer_space, shared)
        self._source: Source | None = None
        self._rated: tuple[Array | None, float] = None, 0.0  # the last state whose rate was found

    def start_from(self, source: Source) -> None:
        """Take the states from a function, which is asked again in each box until one holds."""
        self._source = source
        self.go_on_from(*source(*self.twins.meshes))
        self.adapter.note_move(self.twins.space)
        shown = self.twins.fine if self.shows_fine else self.twins.coarse
        masses = Masses(shown.system, self.setup.surroundings.conservation.groups)
        self._masses = self._masses or masses.of(self._fine if self.shows_fine else self._coarse)

    def go_on_from(self, coarse: Array, fine: Array) -> None:
        self._coarse, self._fine = coarse, fine
        self.pair = self._pair(fine).join(self.twins.space, coarse)

    @property
    def progress(self) -> Progress:
        first = self.t, self.gait, self.twins.tactics, self.sharpening, self.spent
        return Progress(*first, self._stages, self._finer_steps, self._masses)

    @property
    def elapsed(self) -> float:
        """The share of the run that lies behind."""
        return (self.t - self.setup.model.start) / self.setup.duration

    @cached_property
    def shows_fine(self) -> bool:
        """Whether the result is the finer twin. Only the coarser obeys the user's pins."""
        pins = self.setup.settings.basis
        return not (self._fixed or any(axis.size or axis.scale or axis.max_size for axis in pins))

    @property
    def steps(self) -> int:
        return self._finer_steps if self.shows_fine else self.gait.steps

    def error(self) -> Error:
        return self.estimate.error(self.pair, self.t, self.shows_fine)

    @property
    def is_astray(self) -> bool:
        return not self.pair.glimpsed < _NONSENSE

    @cached_property
    def _compiled_engine(self) -> Engine:
        return choice.compiled()

    def _twins(self, space: Space, tactics: Tactics) -> Twins:
        engine = self._compiled_engine if tactics.compiled else Engine()
        return Twins(self.setup, space, tactics, engine, self.adapter.level)

    def _pair(self, fine: Array) -> Pair:
        return Pair(self.twins.meshes[1], fine, Weights(fine, self.estimate.shared.sizes))

    @property
    def _outlook(self) -> Outlook:
        return Outlook(self.setup, self.adapter, self.twins, self.gait)

    @property
    def _controller(self) -> StrideController:
        safety = self.estimate.safety(self.pair, self.t, self.shows_fine)
        shared, aim = self.estimate.shared, self._strictness * self.setup.tolerance
        left = max(_WHOLE * self.setup.tolerance - shared.rim - shared.inherited, _LEAST_GOAL * aim)
        return StrideController(min(_GOAL * aim, left) / safety, self.setup.duration)

    @property
    def level(self) -> float:
        """The relative height that may be left outside: no less than the errors there are."""
        shared, noise = self.estimate.shared, _NOISE * (self._stages + 1) ** 0.5
        there = max(self.pair.glimpsed, shared.inherited, shared.unseen)
        return max(self.adapter.level, noise, min(there, _NONSENSE) / _OF_DIFFERENCE)

    def across(self, interval: Interval) -> Iterator[None]:
        """Take the strides of an interval, pausing after each."""
        count = max(1, ceil(interval.span / self._fixed - _EDGE)) if self._fixed else 0
        if self._source and self.t == interval.end:  # a checkpoint follows, which has only states
            self._source = None
            self.go_on_from(self._coarse, self._fine)
        if self.t in self.setup.breaks:
            self.gait = self._controller.at_break(self.gait)
        while self.t < interval.end:
            if count:
                self.gait = self.gait._replace(h=interval.span / count)
            self._stride(interval.end)
            yield

    def _stride(self, end: float) -> None:
        """Try strides towards that time until one holds."""
        pair, adapter, level = self.pair, self.adapter, self.level
        reach, retrial, overruns = (
            adapter.reached(pair.portrait, level),
            Retrial(bool(self._fixed)),
            0,
        )
        while True:
            self.prepare(end)
            span, rise = self._outlook.stride(reach, end - self.t, not retrial.has_refined)
            expected = adapter.after_flight(
                reach, span, pair.portrait, pair.weights(pair.fine), level
            )
            if (space := self._outlook.space(expected, span)) != self.twins.space:
                self._move(space, self.twins.tactics)
            steps = self._outlook.steps(span, rise)
            try:
                ahead = self._try(reach, span, steps, overruns)
            except SolveError as failure:
                self._shorten(span, steps, str(failure))
                continue
            if ahead is None:
                overruns += 1
                adapter.note_overrun()
            elif not self._is_redone(ahead, span, steps, retrial):
                return self._accept(ahead, span, steps, end)

    def _is_redone(self, ahead: Pair, span: float, steps: int, retrial: Retrial) -> bool:
        """If the twins have moved apart too far, prepare a better try as long as one may help."""
        twins, controller, gait = self.twins, self._controller, self.gait
        room = controller.room(gait, self.pair.glimpsed, self.elapsed + span / self.setup.duration)
        excess = ahead.glimpsed / room
        if excess <= 1 or self.adapter.trend.at_size_limit or gait.floored or self.is_astray:
            return False

        def can_grow() -> bool:
            return self.adapter.can_grow(twins.space, ahead.portrait.reach(self.level))

        match remedy := retrial.remedy(self.pair, ahead, twins.coarse.is_exact, can_grow):
            case Remedy.LARGER_BOX:
                self.gait = controller.overrun(gait, span, 1.0)
            case Remedy.SHORTER_STEPS:
                self._require_progress(span / steps, _SHRUNK)
                self.gait = controller.refined(gait, span, steps, excess, twins.coarse.order)
            case Remedy.NONE:
                growth = ahead.glimpsed / (self.pair.glimpsed or ahead.glimpsed)
                self.gait = controller.magnified(gait, growth)
                return False
            case _:
                if remedy is Remedy.SHORTER_WAVES:
                    self.adapter.sharpen(twins.space)
                self._shorten(span, steps, _SHRUNK)
        return True

    def prepare(self, end: float) -> None:
        """Settle the step, and with it the tactics."""
        if not self.gait.stride:
            first = self._outlook.first_length(self.rate())
            self.gait = self.gait._replace(h=self.gait.h if self._fixed else first, stride=first)
            if self._source and self.t == self.setup.model.start:
                self.adapter.note_harmonics(self.pair.portrait, self.level, first)
        settled = self._fixed or not self._controller.is_measurement_due(self.gait)
        while True:
            self._choose_tactics(bool(settled))
            if settled or self.twins.coarse.is_exact:
                return
            settled = self._measure(min(self.gait.h, self._outlook.longest_step()), end - self.t)

    def _measure(self, wanted: float, remaining: float) -> bool:
        """Measure the error of a step, and say whether the next is settled."""
        h = min(wanted, remaining)
        self._require_progress(wanted, _SHRUNK)
        controller, pair, gait = self._controller, self.pair, self.gait
        error = self.twins.local_error(self._coarse, self.t, h, pair.weights)
        allowed = controller.allowed(gait, h, self.elapsed, pair.glimpsed, self.level)
        self.gait, settled = controller.measured(gait, h, error, allowed, self.twins.coarse.order)
        self.spent += self.twins.cost(h, h, self.twins.tactics.compiled)
        if 2 * h < wanted and error <= allowed:  # a sliver of an interval says nothing more
            is_usual = 2 * h * len(self.setup.settings.times) > self.setup.duration
            self.gait = gait._replace(unmeasured=0) if is_usual else gait
        return settled

    def _require_progress(self, h: float, failure: str) -> None:
        elapsed = self.t - self.setup.model.start
        if h < _STUCK_AT_ONCE * self.setup.duration or h < _STUCK * elapsed or self.t + h == self.t:
            raise Breakdown(failure)

    def stiffness(self) -> float:
        """The rate that limits the step of an explicit method."""
        method = self.twins.coarse
        return (
            Velocity(method.system).stiffness(self._coarse, self.t) if method.is_explicit else 0.0
        )

    def rate(self) -> float:
        """At which the solution changes its shape."""
        if self._rated[0] is not self._coarse:
            self._rated = (
                self._coarse,
                Velocity(self.twins.coarse.system).rate(self._coarse, self.t),
            )
        return self._rated[1]

    def forecast(self, compiled: bool = True) -> float:
        """The cost of the steps that are left, if nothing changes."""
        return self.twins.cost(self.setup.settings.times[-1] - self.t, self.gait.h, compiled)

    def _choose_tactics(self, settled: bool) -> None:
        twins, setup = self.twins, self.setup
        compiled, series = twins.tactics
        if not compiled:
            plain = self.forecast(False) * (self._outlook.growth() if self._source else 1)
            compiled = bool(self.spent + plain > costs.WORTH_COMPILING)
        if settled and not (series or self.gait.unmeasured):
            span, h = max(self.gait.stride, self.gait.h), self.gait.h
            series = registry.prefers_series(twins.coarse, setup.settings, span, h)
        if (compiled, series) != twins.tactics:
            self._move(twins.space, Tactics(compiled, series))

    def _move(self, space: Space, tactics: Tactics) -> None:
        """Carry both twins to another box. `pair` stays as it was, to judge the stride by."""
        old, twins = self.twins, self._twins(space, tactics)
        self.twins = twins
        self.adapter.note_move(space)
        self.estimate.leakage.enter(twins.finer_space)
        if space == old.space:
            return
        if self._source:
            self._coarse, self._fine = self._source(*twins.meshes)
        else:
            self._coarse = moved(old.space, space, self._coarse)
            self._fine = moved(old.finer_space, twins.finer_space, self._fine)

    def _try(self, reach: Array, span: float, steps: int, overruns: int) -> Pair | None:
        """Both twins after a stride; or None, with a better try prepared, if it left the box."""
        twins, adapter, level = self.twins, self.adapter, self.level
        self.spent += costs.looking(self._coarse.size)
        self.spent += twins.cost(span, span / steps, twins.tactics.compiled)
        breaks = self.setup.breaks.tolist() if self._fixed else []
        fine = twins.march_fine(self._fine, self.t, span, steps, breaks)
        ahead = self._pair(self._with_mass(fine, twins.fine) if self.shows_fine else fine)
        after = adapter.reached(ahead.portrait, level, overruns)
        if span > _SLIVER * self.gait.stride or not len(adapter.trend.gains):
            adapter.note_stride(reach, after, max(span, _SLIVER * self.gait.stride))
        if not self.is_astray:
            space = adapter.refitted(twins.space, ahead.portrait, ahead.fine, level)
            if space != twins.space:
                self._move(space, twins.tactics)
                return None
            overrun = float(ahead.portrait.rims().max()) / level
            overrun = max(overrun, _THROWN * adapter.is_overthrown(after, twins.finer_space))
            if (
                overrun > 1
                and overruns < _MOST_OVERRUNS
                and self._gives_way(after, span, steps, overrun, overruns)
            ):
                return None
        coarse = twins.march_coarse(self._coarse, self.t, span, steps)
        return ahead.join(
            twins.space, coarse if self.shows_fine else self._with_mass(coarse, twins.coarse)
        )

    def _with_mass(self, state: Array, method: Integrator) -> Array:
        """With what moves have cut off put back. The other twin shows any harm that this does."""
        groups = self.setup.surroundings.conservation.groups
        if not (groups and self.setup.is_free):
            return state
        return Masses(method.system, groups).shifted(state, self._masses)

    def _gives_way(
        self, after: Array, span: float, steps: int, overrun: float, before: int
    ) -> bool:
        """Whether a stride that has reached the finer twin's edges is to be tried again."""
        twins, adapter, setup = self.twins, self.adapter, self.setup
        if not adapter.can_grow(twins.space, after):
            adapter.note_size_limit()
            outgrown = overrun * self.level > _OUTGROWN * setup.tolerance and self.shows_fine
            if outgrown and setup.model.has_rest:
                raise Breakdown("the largest basis no longer resolves it")
            return False
        if self._fixed and steps == 1:
            return True
        self._require_progress(span, _SHRUNK)
        again = before >= 1 + bool(self._source)  # the first box knows nothing of the equation
        self.gait = self._controller.overrun(self.gait, span, inf if again else overrun)
        return True

    def _shorten(self, span: float, steps: int, failure: str) -> None:
        if self._fixed and steps == 1:
            raise Breakdown(failure)
        self._require_progress(span, failure)
        h = self.gait.h
        self.gait = self._controller.shortened(self.gait, span)
        if self._fixed:
            self.gait = self.gait._replace(h=h)

    def _accept(self, ahead: Pair, span: float, steps: int, end: float) -> None:
        """Keep the stride, and tell each part of it."""
        twins, is_cut = self.twins, span == end - self.t
        t = end if is_cut else self.t + span
        stages = twins.transforms(span, span / steps)
        self.estimate.accept(ahead, self.t, span, stages)
        if self.gait.magnifies:
            self.estimate.note_magnified(self.pair)
        self.estimate.note_unseen(self.adapter.unseen(twins.space, twins.finer_space))
        self.adapter.note_kept(ahead.outside)
        self.gait = self._controller.accepted(self.gait, span, steps, twins.coarse.order, is_cut)
        if self._source and self.t == self.setup.model.start:
            self.adapter.note_start()
        self.pair, self.t, self._source = ahead, t, None
        self._coarse, self._fine = ahead.coarse, ahead.fine
        self._stages += stages
        self._finer_steps += finer_count(steps, twins.fine.order)
        self.sharpening = self.sharpening.after(t, ahead.portrait, self.level, self.spent)
        if cause := self.sharpening.singularity(self.setup, self.is_astray):
            raise Breakdown(cause)

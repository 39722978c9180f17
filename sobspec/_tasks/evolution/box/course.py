"""The course of a run in a box."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sobspec._accuracy.box.estimate import Shared
from sobspec._accuracy.budget import FINEST
from sobspec._adaptation.box.adapter import Trend
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame
from sobspec._galerkin.norms import L2
from sobspec._galerkin.pseudospectral.velocity import Velocity
from sobspec._galerkin.system import System
from sobspec._integrators.strides import Gait
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import attempts
from sobspec._tasks.evolution.attempts import Plan, Route
from sobspec._tasks.evolution.box import diagnosis, rivalry, start
from sobspec._tasks.evolution.box.loop import BoxLoop, Progress
from sobspec._tasks.evolution.box.singularity import Sharpening
from sobspec._tasks.evolution.box.twins import Tactics
from sobspec._tasks.evolution.course import Account, Course
from sobspec._tasks.evolution.resuming import whole
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Setup

# A further attempt aims below the tolerance by the first factor if the miss was at the end of the
# run, by the second if it was at the start, and by the third more for each attempt before.
# The second goes by dimension, since a margin in space costs more than one more attempt.
_MARGIN_AT_END, _MARGINS_AT_START, _MARGIN_AGAIN = 2.5, (100, 20, 8), 10
_PROGRESS = 1.5  # an attempt that gets no further, and is not this much better, is the last
_CEILING = 4  # times the largest size so far: a box that grows beyond that chases rounding
_FIRST_REVIEW, _BETWEEN_REVIEWS = 0.2, 3  # the cost so far, and the factor on it
_DEAR = 1.0  # the cost of the rest, below which nothing else is considered
_CHEAPER = 4  # times: a Sobolev basis must promise that to be worth starting again
_AFFORDABLE = 10.0  # the cost up to which it is tried where a box has failed


class Origin(NamedTuple):
    """How a run came to be in a box. Plain data, for checkpoints."""

    t: float  # since when it is
    review: float = _FIRST_REVIEW  # the cost at which a Sobolev basis is considered again


class InBox:
    """A `BoxLoop`. Unless the box was asked for, the run may still go back to a Sobolev basis."""

    is_rough = False
    stops: Sequence[float] = ()

    def __init__(self, plan: Plan, loop: BoxLoop, origin: Origin) -> None:
        self.setup, self.plan, self._loop, self._origin = loop.setup, plan, loop, origin
        self._shown: System | None = None

    @classmethod
    def resumed(
        cls,
        setup: Setup,
        plan: Plan,
        snapshot: Snapshot,
        state: Mapping[str, Any],
        arrays: Mapping[str, Array],
    ) -> "InBox":
        progress = whole(Progress, state["progress"])
        progress = progress._replace(
            gait=whole(Gait, state["gait"]),
            tactics=whole(Tactics, state["tactics"]),
            sharpening=whole(Sharpening, state["sharpening"]),
        )
        adapter = start.adapter_for(setup, plan, whole(Trend, state["trend"]))
        space = tuple(Frame(catalogue.family(family), *rest) for family, *rest in state["space"])
        loop = BoxLoop(
            setup,
            adapter,
            space,
            progress,
            whole(Shared, state["shared"]),
            start.strictness_of(setup, plan),
        )
        twins = arrays["twin"], snapshot.coefficients
        loop.go_on_from(*(twins if loop.shows_fine else twins[::-1]))
        loop.estimate.leakage.restore(arrays["leakage"], loop.estimate.leak(loop.pair))
        return cls(plan, loop, whole(Origin, state["origin"]))

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        loop, progress = self._loop, self._loop.progress
        parts: dict[str, Any] = {
            "progress": progress._replace(gait=Gait(), tactics=Tactics(), sharpening=Sharpening()),
            "gait": progress.gait,
            "tactics": progress.tactics,
            "sharpening": progress.sharpening,
            "trend": loop.adapter.trend,
            "shared": loop.estimate.shared,
            "origin": self._origin,
        }
        space = [(frame.family.describe(), *frame[1:]) for frame in loop.pair.space]
        state = {name: part._asdict() for name, part in parts.items()} | {"space": space}
        twin = loop.pair.coarse if loop.shows_fine else loop.pair.fine
        return {"box": state}, {"twin": twin, "leakage": loop.estimate.leakage.saved()}

    @property
    def t(self) -> float:
        return self._loop.t

    @property
    def system(self) -> System:
        loop = self._loop
        space = loop.pair.portrait.space if loop.shows_fine else loop.pair.space
        if self._shown is None or self._shown.space != space:
            self._shown = loop.twins.coarse.system.on(space, self.setup.settings.norm or L2)
        return self._shown

    @property
    def state(self) -> Array:
        return self._loop.pair.fine if self._loop.shows_fine else self._loop.pair.coarse

    @property
    def is_hopeless(self) -> bool:
        """A nonlinear solution also goes astray just before it blows up, which nothing mends."""
        loop, setup = self._loop, self.setup
        if loop.estimate.trapped(loop.pair) > setup.tolerance:
            return True
        return loop.is_astray and (not setup.model.has_rest or self._may_magnify)

    @property
    def _may_magnify(self) -> bool:
        return self.setup.surroundings.may_magnify(self._loop.pair.portrait.peak, self.t)

    def across(self, interval: Interval) -> Iterator[None]:
        return self._loop.across(interval)

    @property
    def _is_optional(self) -> bool:
        return not (self.setup.is_boxed or self.setup.settings.method)

    def successor(self) -> Course | Plan | None:
        loop = self._loop
        if not self._is_optional or loop.spent < self._origin.review:
            return None
        self._origin = self._origin._replace(review=_BETWEEN_REVIEWS * loop.spent)
        pace = loop.spent / (loop.t - self._origin.t)
        if (rest := max(loop.forecast(), pace * (self.setup.settings.times[-1] - loop.t))) < _DEAR:
            return None
        return Plan(route=Route.BASIS) if _CHEAPER * rivalry.cost_in_basis(loop) < rest else None

    def misfit(self) -> float:
        return self.error()

    def error(self) -> float:
        return self._loop.error().total

    def velocity(self) -> Array:
        return Velocity(self.system)(self.state, self.t)

    def improved(self, failure: str = "") -> Plan | None:
        loop = self._loop
        if failure and diagnosis.is_blow_up(loop, failure):
            return None
        better = None if failure else self._with_traps() or self._stricter()
        # Tails that are magnified are lost to rounding in any basis.
        if (
            not (better or self._may_magnify)
            and self._is_optional
            and rivalry.cost_in_basis(loop) < _AFFORDABLE
        ):
            return Plan(route=Route.BASIS)
        return better

    def _with_traps(self) -> Plan | None:
        loop, plan = self._loop, self.plan
        if not self.setup.is_free:
            return None
        found = attempts.with_filling(
            plan, loop.estimate.leakage, loop.error(), self.setup.tolerance
        )
        for traps in found:
            wider = plan._replace(ceiling=0, traps=traps, last_miss=(), route=Route.BOX)
            if start.can_hold(self.setup, wider, loop.twins.space):
                return wider
        return None

    def _stricter(self) -> Plan | None:
        loop, plan, setup = self._loop, self.plan, self.setup
        error = loop.error()
        fixed = setup.settings.step and not setup.is_free
        limited = fixed or loop.adapter.trend.at_size_limit or loop.gait.floored
        if limited or plan.attempt + 1 >= attempts.ATTEMPTS or loop.adapter.level <= FINEST:
            return None
        if error.trapped + error.beyond + loop.estimate.shared.rounding > setup.tolerance:
            return None
        if (
            plan.last_miss
            and plan.attempt > loop.gait.magnifies  # in chaos, one pair of attempts shows no trend
            and loop.t <= plan.last_miss[0]
            and _PROGRESS * error.total > plan.last_miss[1]
        ):
            return None
        at_start = _MARGINS_AT_START[len(setup.model.coordinates) - 1]
        margin = _MARGIN_AT_END * (at_start / _MARGIN_AT_END) ** (1 - loop.elapsed)
        excess = min(error.total, 1.0) / setup.tolerance * margin * _MARGIN_AGAIN**plan.attempt
        return plan._replace(
            attempt=plan.attempt + 1,
            strictness=plan.strictness / excess,
            ceiling=plan.ceiling or _CEILING * loop.adapter.trend.largest * (loop.elapsed == 1),
            last_miss=(loop.t, error.total),
            route=Route.BOX,
        )

    def obstacle(self) -> str:
        return diagnosis.obstacle(self._loop)

    def breakdown(self, failure: str) -> str:
        return diagnosis.breakdown(self._loop, failure)

    def account(self) -> Account:
        loop, settings = self._loop, self.setup.settings
        method, reason = loop.twins.fine, "as asked"
        if not settings.method:
            reason = method.merit
        if self._is_optional:
            since = (
                "" if self._origin.t == settings.times[0] else f" from t = {self._origin.t:.4g} on"
            )
            reason += f", and a box costs less than a Sobolev basis{since}"
        why = (
            "as asked"
            if settings.norm
            else "plane waves give the same equations in every Sobolev norm"
        )
        return Account(method.label, reason, loop.steps, why, lambda: None, [])

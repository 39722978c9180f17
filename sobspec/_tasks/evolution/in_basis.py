"""The course of a run in a Sobolev basis."""

from collections.abc import Callable, Iterator
from typing import Any

from sobspec._accuracy.limits import in_whole
from sobspec._adaptation import costs
from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.limits.background import HIGHER
from sobspec._equations.limits.remainder import Remainder
from sobspec._galerkin.system import System
from sobspec._integrators.protocol import Structure
from sobspec._tasks.evolution import attempts, diagnosis, resuming
from sobspec._tasks.evolution.attempts import Plan
from sobspec._tasks.evolution.course import Account, Course, Handover
from sobspec._tasks.evolution.expenses import Expenses
from sobspec._tasks.evolution.loop import TimeLoop
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Start

_MOVES_LEFT = 4  # that are expected after one to a much larger space

Rival = Callable[[TimeLoop, Plan, Space, float], Course | Plan | None]


class InBasis:
    """A `TimeLoop`, with an account of what it has cost.

    Now and then the `rival` is told what the rest would cost, and may offer a cheaper course.
    """

    def __init__(
        self, plan: Plan, start: Start, loop: TimeLoop, expenses: Expenses, rival: Rival | None
    ) -> None:
        self.setup, self.plan, self.loop = loop.setup, plan, loop
        self._start, self._expenses, self._rival = start, expenses, rival

    @property
    def t(self) -> float:
        return self.loop.t

    @property
    def system(self) -> System:
        return self.loop.system

    @property
    def state(self) -> Array:
        return self.loop.state

    @property
    def is_rough(self) -> bool:
        return self.loop.rough

    @property
    def stops(self) -> list[float]:
        return [end for _, end in self._start.transients]

    @property
    def is_hopeless(self) -> bool:
        return attempts.is_hopeless(self.loop)

    def across(self, interval: Interval) -> Iterator[None]:
        loop, moves = self.loop, self.loop.adapter.experience.moves
        for _ in loop.across(interval, self._before_move if self._rival else None):
            if self._rival:
                model, space, before = loop.system.model, loop.system.space, moves
                moves = loop.adapter.experience.moves
                moving = (moves - before) * costs.galerkin_move(model, space)
                self._expenses = self._expenses.after(costs.galerkin_step(model, space) + moving)
            yield

    def _before_move(self, space: Space) -> None:
        """Ask the rival before a move that alone would cost more than the run so far."""
        model, spent = self.system.model, self._expenses.spent
        cost = costs.galerkin_move(model, space) + costs.galerkin_step(model, space)
        if (
            self._rival
            and cost > spent
            and (other := self._rival(self.loop, self.plan, space, _MOVES_LEFT * cost))
        ):
            raise Handover(other)

    def successor(self) -> Course | Plan | None:
        if not (self._rival and self._expenses.is_review_due and self.loop.elapsed < 1):
            return None
        rest = self._expenses.forecast(self.loop.elapsed)
        self._expenses = self._expenses.reviewed(self.loop.elapsed)
        return self._rival(self.loop, self.plan, self.system.space, rest)

    def misfit(self) -> float:
        share = in_whole(self.system, self.state, self.t, self.loop.setup.peak)[0]
        return min(share, HIGHER) * self._start.series.misfit  # data that vanish have no scale

    def error(self) -> float:
        return self.loop.estimate.error(self.state, self.t).total

    def velocity(self) -> Array:
        return self.system.velocity(self.state, self.t)

    def improved(self, failure: str = "") -> Plan | None:
        if failure:
            return None
        return attempts.improved(self.plan, self.loop, self.loop.estimate.error(self.state, self.t))

    def obstacle(self) -> str:
        return diagnosis.obstacle(self.loop, self.loop.estimate.error(self.state, self.t))

    def breakdown(self, failure: str) -> str:
        return diagnosis.breakdown(self.loop, failure)

    def account(self) -> Account:
        loop, notes = self.loop, []
        if loop.rough:
            notes.append(diagnosis.ROUGH_START)
        if isinstance(loop.system.model, Remainder):
            notes.append(diagnosis.EXCESS)
        is_stable = Structure.CONTRACTION in loop.integrator.preserves
        rate = loop.certificate.rate if is_stable else lambda: None
        reason = "as asked" if self.setup.settings.method else loop.integrator.merit
        label, steps = loop.integrator.label, loop.pace.steps
        return Account(label, reason, steps, self._start.norm_reason, rate, notes)

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        state, arrays = resuming.of_loop(self.loop)
        return state | {"expenses": self._expenses._asdict()}, arrays

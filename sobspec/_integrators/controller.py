"""Control of the step: its length, and how its stages are iterated."""

from collections.abc import Callable
from math import ceil, inf, isfinite, log2
from typing import NamedTuple

from sobspec._arrays import EPS
from sobspec._expressions.structure import reach
from sobspec._galerkin.system import System
from sobspec._integrators.protocol import Integrator, Request, Structure

_HIGH_ORDER = 5  # below it steps are so many that their errors are budgeted by the unit of time
_TYPICAL_STEPS = 20  # in a run of high order, whose errors together a low order may make
_SHORTEST = 3e-5  # of the solution's own time scale: low orders stop refining there
_MOST_HALVINGS = 4  # after one rejection, since the error of a far too long step says little
# A run is stuck once its step is this share of the time elapsed, where t has few digits left to
# change by; or sooner if the solution has blown up. A step cut by close stops is no sliver of its
# interval, and does not count. At the start only the interval gives a scale.
_STUCK, _STUCK_IF_BLOWN_UP, _SLIVER, _STUCK_AT_ONCE = 1e-11, 1e-7, 1e-6, 1e-40
_WAIT = 2  # good steps after a rejection before the step is doubled again
_SURELY_SMALL = 4e-3  # of the allowed error: at high order, 2^−(order + 1) would never be seen
_UNCHECKED = 3  # equal steps in a row whose error is taken to be that of the last
_NEAR_DOUBLING = 10  # an error within this factor of allowing a longer step is watched closely
_STIFF = 3  # failed iterations after which the Jacobian joins the preconditioner
# Unknowns up to which a dense Jacobian is worth its cost where nothing else helps: with fixed
# steps, or with second derivatives in a nonlinear term. Elsewhere shorter steps compete with it.
_LARGEST_JACOBIAN, _LARGEST_OPTIONAL_JACOBIAN = 1024, 256
_MOST_ITERATIONS, _MOST_ITERATIONS_IF_FIXED = 30, 200  # an adaptive step is better shortened
# Stages are iterated to the first share of the step's error, and no further than a share of the
# level: one at which a step that could be doubled still shows it, or a finer one for invariants,
# which hold only as well as the stages do.
_ITERATION_SHARE, _FINEST, _FINEST_FOR_INVARIANTS = 1 / 100, 1 / 1000, 1 / 3000
_COARSEST_FIXED_ITERATION = 1e-9  # with fixed steps the method, not its iteration, is to be seen
_UNSTATED_TOLERANCE = 1e-11  # for a run of fixed steps that names none: near rounding, in the end


class Pace(NamedTuple):
    """What the controller has learnt so far. Plain data, for checkpoints."""

    h: float = inf  # the step to try next
    taken: float = 0.0  # the last step
    error: float = 0.0  # of a step, as last measured: relative, in L²
    steps: int = 0
    unchecked: int = 0  # steps since their error was last measured
    wait: int = 0  # steps before the step may be doubled
    failures: int = 0  # of the iteration, since a step was last too long for the accuracy
    floored: bool = False  # whether the steps were too many to be made short enough


class StepController(NamedTuple):
    """Decides on steps. It has no state: each decision is the next `Pace`.

    A step is its interval over a power of two, so that factorisations are reused and the end of
    the interval is hit exactly. The local error of order p goes like h^(p + 1).
    """

    level: float  # the relative error that a step of high order may make
    duration: float  # of the run
    fixed: float | None = None  # the user's step
    tolerance: float | None = None  # if the user named one

    def share(self, pace: Pace, span: float, done: float) -> float:
        """The next step as a share of an interval, of which the share `done` lies behind."""
        share: float = 2.0 ** -max(ceil(log2(span / min(pace.h, span)) - 1e-6), 0)
        while done % share:
            share /= 2
        return share

    def is_stuck(
        self, h: float, share: float, elapsed: float, blown_up: Callable[[], bool]
    ) -> bool:
        """Whether a step, which is that share of its interval, is too short to go on with."""
        if share < _STUCK_AT_ONCE or (share < _SLIVER and h < _STUCK * elapsed):
            return True
        return share < _SLIVER**0.5 and h < _STUCK_IF_BLOWN_UP * elapsed and blown_up()

    def _wanted(self, h: float, order: int) -> float:
        low = 0 < order < _HIGH_ORDER
        return self.level * (min(_TYPICAL_STEPS * h / self.duration, 1) if low else 1)

    def allowed(self, h: float, order: int) -> float:
        """The error that one step may make."""
        return max(self._wanted(h, order), float(_SHORTEST ** (order + 1)))

    def request(self, pace: Pace, integrator: Integrator) -> Request:
        """How a step's stages are to be iterated."""
        keeps_invariants = Structure.QUADRATIC_INVARIANTS in integrator.preserves
        jacobian = pace.failures >= _STIFF
        if self.fixed:
            budget = (self.tolerance or _UNSTATED_TOLERANCE) * min(self.fixed / self.duration, 1)
            useful = min(_ITERATION_SHARE * pace.error, _COARSEST_FIXED_ITERATION)
            accuracy = max(_ITERATION_SHARE * budget, 0.0 if keeps_invariants else useful)
            return Request(accuracy, _MOST_ITERATIONS_IF_FIXED, jacobian)
        finest = self.level * (_FINEST_FOR_INVARIANTS if keeps_invariants else _FINEST)
        accuracy = max(_ITERATION_SHARE * min(pace.error, self.level), finest)
        return Request(accuracy, _MOST_ITERATIONS, jacobian)

    def is_check_due(self, pace: Pace, h: float, order: int, may_double: bool) -> bool:
        """Whether a step's error is to be measured, even if nothing suggests that it has grown.

        Fixed steps need it only to name a cause, and measure it ever more rarely.
        """
        if self.fixed:
            return 2 * pace.unchecked >= pace.steps
        near = pace.error < _NEAR_DOUBLING * _small(self.allowed(h, order), order)
        return h != pace.taken or pace.unchecked >= _UNCHECKED or (may_double and near)

    def accepted(
        self, pace: Pace, h: float, error: float | None, allowed: float, order: int
    ) -> Pace:
        """After a good step: twice as long next, if its error shows that to be good too."""
        wait = max(pace.wait - 1, 0)
        doubles = not wait and error is not None and error <= _small(allowed, order)
        return pace._replace(
            h=max(pace.h, 2 * h) if doubles else pace.h,
            taken=h,
            error=pace.error if error is None else error,
            steps=pace.steps + 1,
            unchecked=pace.unchecked + 1 if error is None else 0,
            wait=wait,
            floored=pace.floored or (order > 0 and self._wanted(h, order) < self.allowed(h, order)),
        )

    def shortened(self, pace: Pace, h: float, halvings: int = 1) -> Pace:
        return pace._replace(h=h / 2**halvings, wait=_WAIT)

    def rejected(self, pace: Pace, h: float, excess: float, order: int) -> Pace:
        """After a step whose error was `excess` times too large."""
        halvings = ceil(log2(excess) / (order + 1)) if isfinite(excess) else _MOST_HALVINGS
        return self.shortened(pace._replace(failures=0), h, min(halvings, _MOST_HALVINGS))

    def recovered(self, pace: Pace, h: float, system: System) -> Pace | None:
        """After a failed iteration: a shorter step or the Jacobian, or None if neither is left."""
        affordable = self._affords_jacobian(system)
        if self.fixed:
            untried = affordable and pace.failures < _STIFF
            return pace._replace(failures=_STIFF) if untried else None
        # Only a step that was doubled for being too accurate shows stiffness.
        doubled = h > pace.taken > 0
        failures = (pace.failures + doubled) * affordable
        return self.shortened(pace._replace(failures=failures), h, 1 if doubled else 2)

    def _affords_jacobian(self, system: System) -> bool:
        model, pencil = system.model, system.pencil
        needed = self.fixed or max(map(reach, model.rest)) > 1
        most = _LARGEST_JACOBIAN if needed else _LARGEST_OPTIONAL_JACOBIAN
        return model.has_rest and pencil.is_line and pencil.operator.size <= most


def _small(allowed: float, order: int) -> float:
    """The error below which a step of twice the length would still be allowed."""
    return allowed * max(0.5 ** (order + 1), _SURELY_SMALL) + 2 * EPS

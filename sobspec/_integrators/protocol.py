"""The whole contract of a method in time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from itertools import pairwise
from math import inf
from typing import ClassVar, NamedTuple

from sobspec._arrays import Array
from sobspec._equations.semilinear import semilinear
from sobspec._galerkin.system import System
from sobspec._kernels.engine import Engine


class Need(Enum):
    """What a method may ask of an equation. The value completes "the method is for ..."."""

    LINEAR_AUTONOMOUS = "linear equations without sources or dependence on t"
    MESH = (
        "fourier, hermite and laguerre functions in the norm L2, and constant coefficients on the "
        "time derivative"
    )
    EXACT_KICK = (
        "equations whose terms with constant coefficients couple no unknowns, and whose other "
        "terms are a potential, a gain and a phase that depends on |u|"
    )

    def is_met_by(self, system: System) -> bool:
        model = system.model
        if self is Need.LINEAR_AUTONOMOUS:
            return model.is_linear_autonomous
        parts = semilinear(model)
        if self is Need.MESH:
            nodal = all(f.family.interpolatory and not f.family.broken for f in system.space)
            nodal &= not any(span.sides for span in model.domain.spans)
            return nodal and system.product.plain and parts.exists
        return not parts.is_coupled and parts.rates is not None


class Structure(Enum):
    """What a method may carry over from the Galerkin equations, whatever the step."""

    CONTRACTION = "a norm that cannot rise does not (A-stability)"
    QUADRATIC_INVARIANTS = "a conserved norm or energy stays constant"
    STIFF_DECAY = "what the equation damps at once is gone after one step (L-stability)"


class Demands(NamedTuple):
    """What a run asks of its method."""

    tolerance: float
    duration: float
    interval: float  # between saved times
    engine: Engine = Engine()  # for work on whole arrays


class Request(NamedTuple):
    """What is wanted of one step. A method ignores what does not apply to it."""

    accuracy: float  # to which implicit stages are iterated, relative to the state, in L²
    iterations: int  # the most that they may take
    jacobian: bool = False  # whether the preconditioner includes the derivative of N
    visits: int = 1  # a power of two: the parts into which the states on the way cut the step


class Stages(NamedTuple):
    """A step's polynomial in time, by its increments from the first state."""

    nodes: Array  # as shares of the step
    increments: Array  # (len(nodes), unknowns, n₁, ..., n_d)
    contraction: float  # the ratio of successive changes in the iteration that found them


class Step(NamedTuple):
    """The outcome of one step. States have the shape (unknowns, n₁, ..., n_d)."""

    state: Array  # at its end
    visited: Array | None = None  # a stack of states on the way, where the step may be very long
    stages: Stages | None = None  # a first guess for another method that takes the same step


class Integrator(ABC):
    """A one-step method for one Galerkin system. It keeps no state but its factorisations.

    A method is a subclass in a file of its own, and a line in `registry.INTEGRATORS`.
    """

    name: ClassVar[str]  # the value of `time.method`
    orders: ClassVar[Sequence[int]]  # that a user may ask for, ascending; (0,) if it is exact
    needs: ClassVar[frozenset[Need]] = frozenset()
    preserves: ClassVar[frozenset[Structure]] = frozenset()
    is_explicit: ClassVar[bool] = False  # whether stiff terms beyond a symbol limit its steps
    merit: ClassVar[str] = ""  # why the solver would choose it, for the summary

    def __init__(self, system: System, order: int, demands: Demands) -> None:
        self.system, self.order, self.demands = system, order, demands

    @property
    def is_exact(self) -> bool:
        """Whether steps of any length have no error but rounding."""
        return not self.order

    @property
    def label(self) -> str:
        return self.name if len(self.orders) == 1 else f"{self.name}, order {self.order}"

    @classmethod
    def default_order(cls, system: System, demands: Demands) -> int:
        return cls.orders[0]

    @abstractmethod
    def step(
        self, state: Array, t: float, h: float, request: Request, guess: Stages | None = None
    ) -> Step:
        """Advance the state from t to t + h. A SolveError if that cannot be done with this h."""

    def transforms(self, h: float) -> float:
        """What a step costs, in pairs of transforms. An implicit stage takes a dozen or so."""
        return 6.0 * (self.order + 1) * len(self.system.model.unknowns)

    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array:
        """The state after so many equal steps."""
        for k in range(count):
            state = self.step(state, t + k * h, h, request).state
        return state

    def across(
        self,
        state: Array,
        t: float,
        h: float,
        request: Request,
        guess: Stages | None,
        breaks: Sequence[float],
    ) -> Step:
        """One step, or several that land on the `breaks` inside it."""
        if not breaks:
            return self.step(state, t, h, request, guess)
        for start, end in pairwise([t, *breaks, t + h]):
            state = self.step(state, start, end - start, request).state
        return Step(state)

    @abstractmethod
    def sharper(self, system: System) -> "Integrator":
        """A method for the given system whose error in time is far below this one's."""

    def predicted(self, last: Array, ratio: float) -> Stages | None:
        """A guess at a step, from the increments of the last, if it is `ratio` times as long."""
        return None

    def first_step(self, state: Array) -> float:
        """The longest step worth trying from this state, if the method can tell."""
        return inf

    def overlooked(self, difference: Array, h: float, remaining: float, first: bool) -> float:
        """The L² norm of an error that will last, though its difference from `sharper` will not.

        `difference` is that after a step h, which is the run's `first` or not, and `remaining` is
        the time to the end of the run.
        """
        return 0.0

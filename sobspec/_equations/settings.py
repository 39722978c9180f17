"""All that a run needs besides its problem, once it has been validated. None means: choose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sobspec._expressions.tree import Node

DEFAULT_TOLERANCE = 1e-8
MARKS = ("stable", "fold")  # the measures that say, by 1 or 0, what kind a steady state is of


class Norm(NamedTuple):
    """‖u‖² = Σ_l ∫ weights[l] |∇ˡu|²."""

    name: str  # "L2", "H1", ..., or the weights as the user wrote them, such as "[1, a]"
    weights: tuple[Node, ...]


@dataclass(frozen=True)
class Axis:
    """What the user pinned of the basis along one coordinate."""

    family: str | None = None  # its first name: never "malmquist_takenaka"
    kind: str = "second"
    parameters: Mapping[str, Any] = field(default_factory=dict)  # rho, sigma, alpha, weight, ...
    size: int | None = None
    scale: float | None = None
    center: float | None = None
    carrier: float | None = None
    max_size: int | None = None

    @property
    def is_pinned(self) -> bool:
        return self != Axis(max_size=self.max_size)


class Check(NamedTuple):
    """A claim about a norm or an integral, judged at every step."""

    quantity: str  # "L2", "H1", "norm" (the run's own), "mass", or one of the integrals
    kind: Literal["decays", "conserved", "rate"]
    # decays: the least rate, 0 for none. conserved: the relative drift allowed, None for the
    # default. rate: the name of the integral that equals the quantity's time derivative.
    value: float | str | None


class Grid(NamedTuple):
    """What the user pinned of the output grid along one coordinate."""

    start: float | None = None
    end: float | None = None
    points: int | None = None


class Stability(NamedTuple):
    """The eigenvalues of the linearisation that are wanted: the nearest, or else the rightmost."""

    number: int | None
    near: complex | None


class Follow(NamedTuple):
    """A branch of steady states, from the parameter's own value."""

    parameter: str
    to: float


@dataclass(frozen=True)
class Settings:
    task: Literal["evolve", "eigen", "steady", "follow"]
    basis: tuple[Axis, ...]  # one for each coordinate
    grid: tuple[Grid, ...]  # likewise
    tolerance: float | None = None  # None where the user named none
    norm: Norm | None = None
    integrals: Mapping[str, Node] = field(default_factory=dict)  # integrands, by name
    checks: tuple[Check, ...] = ()
    # evolve
    times: tuple[float, ...] = ()  # the saved times, ascending from the start to the end
    stops: tuple[float, ...] = ()
    step: float | None = None
    method: str | None = None
    order: int | None = None
    guarantee: bool = False  # whether a proved bound on the error has to meet the tolerance
    # eigen and steady
    count: int = 0
    near: complex | None = None  # the eigenvalues nearest to this, and not the first
    mass: float | None = None
    masses: tuple[float, ...] = ()  # in its place, one for each unknown
    # steady and follow
    free: tuple[str, ...] = ()  # the parameters that are unknown too
    stability: Stability | None = None
    follow: Follow | None = None
    written_integrals: Mapping[str, Any] = field(default_factory=dict)  # for other parameters

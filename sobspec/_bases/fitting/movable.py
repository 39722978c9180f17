"""What a family has to add to `Family` for the solver to choose, place and move it."""

from abc import abstractmethod
from typing import NamedTuple

from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.frame import Frame


class Request(NamedTuple):
    """What is asked of a frame. A scale or a centre that is not None is pinned."""

    level: float  # the misfit allowed, in the max norm, relative to the profile's peak
    most: int  # a frame that needs more functions is of no use
    least: int = 0  # so many functions will be used anyway, so there is no gain in needing fewer
    scale: float | None = None
    center: float | None = None
    carrier: float = 0.0
    follows_phase: bool = False  # whether a carrier and a chirp may be fitted in place of that one


class Proposal(NamedTuple):
    """A placed frame, whose size is only where the search for the least size starts."""

    frame: Frame
    likely_size: float

    @property
    def cost(self) -> float:
        return self.frame.family.cost * self.likely_size


class Movable(Family):
    """A family that can be fitted to functions. Its answers are guesses, and may cost time only.

    The planner checks each proposal against the functions, and finds the size itself.
    """

    interpolatory = True

    @abstractmethod
    def place(self, profile: Profile, request: Request) -> Proposal | None:
        """The frame that holds the profile with the fewest functions, or None if it is hopeless."""

    def size_at(self, y: Array, xi: Array) -> Array | None:
        """How many functions it takes to have the wave number ξ at y, if the family can tell."""
        return None

    @abstractmethod
    def rough_scale(self, size: int, reach: float, width: float) -> float:
        """The scale at which the first half of `size` functions resolve a stretch evenly.

        The stretch is `reach` to either side of the centre. `width` is that of the data's core.
        """

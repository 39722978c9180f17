"""Holding a run to the mass that the form of its equation conserves."""

from collections.abc import Sequence
from functools import cached_property

from sobspec._accuracy.leakage import confines
from sobspec._accuracy.traps import Landscape
from sobspec._arrays import Array
from sobspec._galerkin.mass import Masses

_NEGLIGIBLE = 1e-3  # of the tolerance: so small a loss is not worth asking where it went


class Conservation:
    """Decides how lost mass is put back. `groups` are the unknowns whose sums are conserved.

    Where the equation confines its solutions, no mass can have left, so the loss is a leak of the
    basis, and the solution and its companion are both scaled back. Elsewhere mass may have truly
    escaped in a faint tail. The solution still gets it back, with no change of norm. The companion
    does not, so that the estimate shows any harm that this does.
    """

    def __init__(self, groups: list[list[int]], landscape: Landscape, tolerance: float) -> None:
        self.groups, self._landscape, self._tolerance = groups, landscape, tolerance

    @cached_property
    def _is_confined(self) -> bool:
        return confines(self._landscape)

    def has_leaked(self, masses: Masses, state: Array, targets: Sequence[float]) -> bool:
        """Whether the state is to be scaled back to the target masses, if it has any."""
        if not targets:
            return False
        rows = zip(masses.of(state), targets, masses.largest(state), strict=True)
        small = _NEGLIGIBLE * self._tolerance
        return any(abs(a - b) > small * scale for a, b, scale in rows) and self._is_confined

"""The solution at one moment, as a function."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sobspec._arrays import Array
from sobspec._bases.frame import at_points, within_ends
from sobspec._errors import InputError
from sobspec._expressions.naming import Naming
from sobspec._files import record
from sobspec._monitor.snapshot import Snapshot


def real_array(value: ArrayLike, name: str) -> Array:
    """The user's points or times as floats."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufb" or (array.dtype.kind == "O" and value is not None):
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or an array of real numbers.")


def as_points(points: tuple[ArrayLike, ...], naming: Naming) -> list[Array]:
    """One array for each coordinate."""
    coordinates, time = naming
    if len(points) != len(coordinates):
        names = ", ".join(coordinates)
        raise InputError(
            f"the solution takes one array for each coordinate ({names}), and got {len(points)}.",
            f"Call it as solution({names}), or give {time} by name: solution({names}, {time}=...).",
        )
    return [real_array(x, name) for x, name in zip(points, coordinates, strict=True)]


def broadcast(arrays: list[Array]) -> list[Array]:
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(
            f"arrays of shapes {shapes} do not broadcast together.",
            "For a grid, give each its own axis, as in x[:, None] and y[None, :].",
        ) from None


def position(name: str, unknowns: tuple[str, ...]) -> int:
    if name not in unknowns:
        raise KeyError(f"{name!r} is not an unknown: the unknowns are {', '.join(unknowns)}")
    return unknowns.index(name)


def values(snapshot: Snapshot, points: list[Array], which: int | None) -> Any:
    """One unknown at the points, or with `which` None all of them, stacked if there are several."""
    if which is None and len(snapshot.coefficients) > 1:
        return np.stack([values(snapshot, points, k) for k in range(len(snapshot.coefficients))])
    if len(points) > 1:
        points = broadcast(points)
    coefficients = snapshot.coefficients[which or 0]
    given = snapshot.data(which or 0, points) if snapshot.data else None
    background = snapshot.background.of(which or 0)(points[0])[0] if snapshot.background else 0.0
    if given is not None:
        # What overflows has decayed, as the run found when it surveyed the data.
        result = np.where(np.isfinite(given) | np.isnan(sum(points)), given, background) + 0.0
        result = np.broadcast_to(result, points[0].shape).copy()
    elif points[0].size and all(np.abs(x).max() < 1e100 for x in points):
        result = at_points(snapshot.space, coefficients, points)
    else:
        # Square-integrable series vanish at infinity, and are below 1e-100 beyond 1e100.
        near = np.logical_and.reduce([np.abs(x) < 1e100 for x in points])
        result = np.zeros(near.shape, complex)
        if near.any():
            result[near] = at_points(snapshot.space, coefficients, [x[near] for x in points])
        result[np.logical_or.reduce([np.isnan(x) for x in points])] = np.nan
    if snapshot.background and given is None:
        result = result + background
    result = within_ends(snapshot.space, points, result)
    if not snapshot.real:
        return result.astype(complex, copy=False)[()]
    return (result.real.copy() if result.dtype.kind == "c" else result)[()]


class State:
    """The solution at one time, or an eigenfunction: what `solution[k]` and a callback give.

    Examples
    --------
    The examples of the members go on from this one.

    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> state = sobspec.solve(heat, end=2, snapshots=1)[-1]
    >>> print(f"{state(0):.5f}")
    0.33333
    """

    def __init__(
        self,
        snapshot: Snapshot,
        naming: Naming,
        unknowns: tuple[str, ...],
        norm: str = "norm",
        which: int | None = None,
    ) -> None:
        self._snapshot, self._naming, self._unknowns = snapshot, naming, unknowns
        self._norm, self._which = norm, which

    def __call__(self, *points: ArrayLike) -> Any:
        """The values at any points. The unknowns of a system are stacked along a first axis.

        Parameters
        ----------
        *points
            One array for each coordinate. They broadcast together.

        Examples
        --------
        >>> print(state([0, 3]).round(4))
        [0.3333 0.1226]
        """
        return values(self._snapshot, as_points(points, self._naming), self._which)

    def __getitem__(self, name: str) -> "State":
        """One unknown of a system, as a state of its own.

        Parameters
        ----------
        name
            The name of the unknown.

        Examples
        --------
        >>> print(state["u"](0).round(4))
        0.3333
        """
        which = position(name, self._unknowns)
        return State(self._snapshot, self._naming, self._unknowns, self._norm, which)

    if not TYPE_CHECKING:  # which would let every misspelt attribute pass

        def __getattr__(self, name):
            """`t` by the name of the problem's evolution variable."""
            if name[0] != "_" and name == self._naming.time:
                return self.t
            return object.__getattribute__(self, name)

    @property
    def t(self) -> float:
        """Its time; for an eigenfunction or a point of a branch, its number.

        >>> state.t
        2.0
        """
        return float(self._snapshot.t)

    @property
    def norms(self) -> dict[str, float]:
        """The norms "L2" and "H1", and the run's own, as "norm" and by its name.

        >>> round(state.norms["L2"], 4)
        0.6464
        """
        return record.norms(self._snapshot.measures, self._norm)

    @property
    def integrals(self) -> dict[str, float | complex]:
        """The integrals that were asked for, and "mass".

        >>> round(state.integrals["mass"], 4)
        1.7725
        """
        return record.integrals(self._snapshot.measures)

    @property
    def error_estimate(self) -> float:
        """The estimated error, in the max norm and relative to max|u|.

        >>> state.error_estimate < 1e-8
        True
        """
        return float(self._snapshot.error)

    @property
    def coefficients(self) -> Array:
        """In the basis that is orthonormal in the run's norm; in L² in two or three dimensions.

        >>> np.allclose(np.linalg.norm(state.coefficients), state.norms["norm"])
        True
        """
        coefficients = self._snapshot.orthonormal()
        if self._which is not None or len(coefficients) == 1:
            coefficients = coefficients[self._which or 0]
        return np.array(coefficients)

    @property
    def size(self) -> int | tuple[int, ...]:
        """The size of the basis: one for each coordinate, if there are several.

        >>> state.size == len(state.coefficients)
        True
        """
        sizes = tuple(int(frame.size) for frame in self._snapshot.space)
        return sizes[0] if len(sizes) == 1 else sizes

    def __repr__(self) -> str:
        names = self._unknowns if self._which is None else [self._unknowns[self._which]]
        when = f"{self._naming.time} = {self.t:g}"
        return f"<{', '.join(names)} at {when}, in a basis of size {self.size}>"

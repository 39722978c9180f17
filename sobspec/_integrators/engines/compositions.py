"""The coefficients of symmetric splitting methods."""

from itertools import accumulate, pairwise
from typing import NamedTuple


class Composition(NamedTuple):
    """Kicks and drifts in turn, from a kick to a kick, as shares of the step."""

    kicks: tuple[float, ...]
    drifts: tuple[float, ...]

    @property
    def times(self) -> tuple[float, ...]:
        """Of the kicks: time passes with the drifts."""
        return (0.0, *accumulate(self.drifts[:-1]), 1.0)


def _mirrored(first: list[float], count: int) -> tuple[float, ...]:
    """So many numbers that read the same both ways and add up to 1, from all but the middle."""
    middle = [1 - 2 * sum(first)] if count % 2 else [0.5 - sum(first)] * 2
    return (*first, *middle, *first[::-1])


def _symmetric(kicks: list[float], drifts: list[float]) -> Composition:
    stages = len(kicks) + len(drifts) + 1
    return Composition(_mirrored(kicks, stages + 1), _mirrored(drifts, stages))


def _of_strang_steps(first: list[float]) -> Composition:
    steps = _mirrored(first, 1)
    return Composition(tuple((a + b) / 2 for a, b in pairwise([0, *steps, 0])), steps)


# Orders 4 and 6 are S₆ and S₁₀ of Blanes and Moan, Journal of Computational and Applied
# Mathematics 142 (2002). Order 8 is s17odr8a of Kahan and Li, Mathematics of Computation 66 (1997).
GENERAL = {
    2: _of_strang_steps([]),
    4: _symmetric(
        [0.0792036964311957, 0.353172906049774, -0.0420650803577195],
        [0.209515106613362, -0.143851773179818],
    ),
    6: _symmetric(
        [
            0.0502627644003922,
            0.413514300428344,
            0.0450798897943977,
            -0.188054853819569,
            0.54196067845078,
        ],
        [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
    ),
    8: _of_strang_steps(
        [
            *(0.13020248308889008088, 0.56116298177510838456, -0.38947496264484728641),
            *(0.15884190655515560090, -0.39590389413323757734, 0.18453964097831570709),
            *(0.25837438768632204729, 0.29501172360931029887),
        ]
    ),
}
# Under a kinetic energy, [B, [B, [B, A]]] = 0 for a potential B, and the same work gives smaller
# errors. These are the Runge–Kutta–Nyström methods SRKN₆ᵇ and SRKN₁₁ᵇ of Blanes and Moan.
KINETIC = GENERAL | {
    4: _symmetric(
        [0.0829844064174052, 0.396309801498368, -0.0390563049223486],
        [0.245298957184271, 0.604872665711080],
    ),
    6: _symmetric(
        [
            0.0414649985182624,
            0.198128671918067,
            -0.0400061921041533,
            0.0752539843015807,
            -0.0115113874206879,
        ],
        [
            0.123229775946271,
            0.290553797799558,
            -0.127049212625417,
            -0.246331761062075,
            0.357208872795928,
        ],
    ),
}

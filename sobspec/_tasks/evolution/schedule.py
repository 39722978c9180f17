"""The times that a run lands on, and the lengths of the intervals between them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from sobspec._arrays import EPS


class Interval(NamedTuple):
    start: float
    end: float
    span: float  # end − start to rounding: equal intervals get equal spans, and so share factors
    number: int | None  # of the snapshot at its end


def intervals(times: Sequence[float], stops: Sequence[float]) -> Iterator[Interval]:
    numbers = {t: k for k, t in enumerate(times)}
    landings = sorted({*times, *(float(t) for t in stops if times[0] < t < times[-1])})
    span, since, count = 0.0, landings[0], 0
    for start, end in pairwise(landings):
        count += 1
        if abs(count * span - (end - since)) > min(4 * EPS * (end - times[0]), 1e-9 * span):
            span, since, count = end - start, start, 1
        yield Interval(start, end, span, numbers.get(end))

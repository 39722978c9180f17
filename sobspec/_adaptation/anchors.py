"""Places that every basis of a run has to hold, although the solution is not there yet."""

from collections.abc import Callable, Collection, Sequence
from math import pi

import numpy as np

from sobspec._accuracy.traps import Trap
from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile, profiles_of
from sobspec._arrays import Array
from sobspec._bases.frame import holding
from sobspec._equations import bands
from sobspec._equations.model import Model
from sobspec._equations.multipliers.dispersion import wave_vectors
from sobspec._equations.posed import damps
from sobspec._equations.survey import Survey, at_time
from sobspec._expressions.algebra import multiply, subtract
from sobspec._expressions.tree import Node, names, number

_ROUGH = 30  # times the level: sources that no basis fits more closely are smoothed
_TIMES_IN_THE_PLANE = 6  # at which moving sources are held, where each costs a grid of samples


def functions(
    planner: Planner,
    integrands: Collection[Node],
    level: float,
    times: Sequence[float] = (0.0,),
    sources: Sequence[Node] | None = None,
    waves: Sequence[Node] = (),
) -> list[Node]:
    """The model's sources, or those given, and at the same height its shapes, probes and `waves`.

    Those that change are taken at a choice of the times. Heavy tails on the line reach any probe.
    """
    model = planner.model
    some = times[:: 1 + len(times) * (len(model.coordinates) > 1) // _TIMES_IN_THE_PLANE]

    def sampled(node: Node) -> list[Node]:
        return [at_time(node, t) for t in (some if "t" in names(node) else times[:1])]

    def peak(nodes: Sequence[Node]) -> float:
        return Survey(nodes, model.coordinates, "equation", model.domain).peak if nodes else 0.0

    sources = model.sources if sources is None else sources
    found = [own for node in sources for own in sampled(node)]
    shapes = list(map(sampled, [*model.shapes(integrands), *waves]))
    probes = model.probes(integrands)
    if probes and (len(planner.pins) > 1 or not all(f.heavy_tails for f in planner.options(0))):
        shapes += [_ends(model, sampled(node), level) for node in probes]
    height = (peak(found) if shapes else 0.0) or 1.0
    for nodes in shapes:
        factor = number(height / (peak(nodes) or 1.0))
        found += [multiply(factor, node) for node in nodes]
    return found


def _ends(model: Model, probes: Sequence[Node], level: float) -> list[Node]:
    """Gaussians of the problem's own width where the probes end, however rough those are."""
    rows = []
    profiles = profiles_of(Survey(probes, model.coordinates, "integrals", model.domain))
    for name, own, width in zip(model.coordinates, profiles, model.scales.lengths, strict=False):
        rows.append([_gaussian(name, end, width) for end in own.extent(level)])
    return [multiply(*factors) for factors in zip(*rows, strict=True)]


def packets(
    model: Model, place: Array, widths: Array, gains: Callable[[Array], Array]
) -> list[Node]:
    """Wave packets there, in any band of a nonlocal equation whose `gains` in e-folds stand out."""
    if not model.is_nonlocal:
        return []
    xi, found = wave_vectors(model.multipliers, widths.tolist()), []
    for wave, own in bands.standing_out(xi, gains, widths):
        rows = zip(model.coordinates, model.domain.spans, place, own, wave, strict=True)
        factors = []
        for name, span, center, width, k in rows:
            center = 0.0 if span.dimension else center
            if span.periodic:  # the next wave that fits the period
                k -= np.remainder(k, -np.copysign(2 * pi / (span.high - span.low), k))
            else:
                factors.append(_gaussian(name, center, width))
            factors += [Node("cos", (_in_widths(name, center, 1 / k),))] if k else []
        found.append(multiply(*factors))
    return found


def holding_functions(
    planner: Planner, functions: Sequence[Node], level: float
) -> tuple[Planner, Data | None]:
    """A planner whose every frame holds the functions, and those as data unless they vanish."""
    if not functions:
        return planner, None
    data = Data(Survey(functions, planner.model.coordinates, "equation", planner.model.domain))
    if not data.profiles:
        return planner, None
    series = data.fit(planner, level)
    if series.misfit > _ROUGH * level:
        series = data.smoothed(planner, level, 0) or series
    if not np.any(series.coefficients):
        return planner, data
    wide = holding(series.space, series.coefficients)
    profiles = [Profile.of_series(wide, series.coefficients, k) for k in range(len(wide))]
    return planner.holding(profiles), data


def holding_traps(planner: Planner, traps: Sequence[Trap]) -> Planner:
    """A planner whose every frame also has room for the lowest mode of each trap."""
    if not traps:
        return planner
    model, profiles = planner.model, []
    for axis, name in enumerate(model.coordinates):
        modes = [_mode(model, name, trap.center[axis], trap.widths[axis]) for trap in traps]
        wanted = Data(Survey(modes, [name], "equation")).profiles
        profiles.append(Profile.joined([*planner.anchors[axis : axis + 1], *wanted]))
    return planner.holding(profiles)


def _mode(model: Model, name: str, center: float, width: float) -> Node:
    """A Gaussian; or, for waves, a bump with the exponential tails of a bound state.

    A wave enters a distant well only at resonance, so the frequency there has to be accurate.
    """
    if damps(model):
        return _gaussian(name, center, width)
    return Node("sech", (_in_widths(name, center, width),))


def _in_widths(name: str, center: float, width: float) -> Node:
    return multiply(number(1 / width), subtract(Node("name", (), name), number(center)))


def _gaussian(name: str, center: float, width: float) -> Node:
    z = _in_widths(name, center, width)
    return Node("exp", (multiply(number(-0.5), z, z),))

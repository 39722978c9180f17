"""Refusing equations whose short waves grow without bound."""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._equations.model import Model
from sobspec._equations.symbol import eigenvalues, frozen, solved_for_rates
from sobspec._errors import InputError
from sobspec._expressions import evaluate, show
from sobspec._expressions.algebra import multiply
from sobspec._expressions.structure import innermost
from sobspec._expressions.tree import Node, names, walk

# Distances from a possible pole in a function's own length, and how much it must grow from each to
# the next: 1/x grows a thousandfold, and the integrable x^−0.89 by less than this.
_APPROACH, _POLE = (1e-12, 1e-9, 1e-6), 500
# Two wave numbers, per length of the problem, at which the leading order has taken over, and the
# least rise of a rate between them that counts as unbounded: that of ξ^0.04.
_SHORT, _RISE = (1e8, 1e10), 1.2
_OFF_POLE = 0.1  # in scales: from there a drift like 1/x is below the noise at the shorter wave
_UNRESOLVED = 1e4  # likewise: a wave that is shorter than any basis holds
# Relative to the largest rate: a double eigenvalue of a symbol is known to the root of rounding
# only, and a term of lower order is not told from that.
_NOISE = 1e-7


def sample_points(space: Space) -> list[Array]:
    """Points on each axis at which the coefficients are inspected."""
    spread = np.sinh(np.linspace(-3, 3, 200)) / 10
    return [
        np.interp(np.linspace(0, len(x) - 1, len(spread)), np.arange(len(x)), x)
        if (f.family.broken or f.family.wraps) and len(x := f.points(max(f.size, 2)))
        else f.center + f.scale * (2 * min(f.size, 512)) ** 0.5 * spread
        for f in space
    ]


@np.errstate(all="ignore")
def _rates(
    model: Model, variables: dict[str, Array], wave_number: float, widths: Sequence[float]
) -> Array:
    """The growth rates of waves with that number per width: (directions, points, unknowns)."""
    dimensions = len(model.coordinates)
    grid = np.indices((3,) * dimensions).reshape(dimensions, -1).T - 1.0
    xi = wave_number * grid[grid.any(axis=1), None] / widths
    matrices = frozen(model, model.linear, variables, xi)
    return eigenvalues(solved_for_rates(model, matrices, variables, xi))


def damps(model: Model) -> bool:
    """Whether short waves may die out: the linear part damps them, or has no say."""
    if model.diffuses and not model.inertia:
        return True
    widths = model.scales.lengths
    inside = map(Span.inside, model.domain.spans, np.outer(widths, [0.37, -1.9]), widths)
    point = dict(zip(model.coordinates, inside, strict=True))
    times = model.start + np.array([0.0, 0.37]) * (model.end - model.start)
    rates = _rates(model, point | {"t": times}, _UNRESOLVED, widths)
    if any(map(model.domain.poles, range(len(widths)))):
        # On a radius a wave gains on its way in what it loses on its way out.
        rates = (rates + rates[::-1]).real.mean(axis=-1, keepdims=True) / 2 + 1j * np.abs(rates)
    return bool(rates.real.min() < -_NOISE * np.abs(rates).max()) or not any(
        t.order for t in model.terms
    )


def _plainly_well_posed(model: Model) -> bool:
    """Whether one equation on the line leads with constant dispersion and dissipation alone."""
    if len(model.unknowns) > 1 or len(model.coordinates) > 1 or model.inertia or model.clocks:
        return False
    active = sorted((term for term in model.terms if term.order), key=lambda term: -term.order)
    for term, following in zip(active, [*active[1:], None], strict=False):
        rate = (term.scalar * (1, 1j, -1, -1j)[len(term.chain) % 4]).real
        if any(link.op != "d" for link in term.chain) or rate > 0 or (rate and term.order % 2):
            return False
        if rate and (following is None or following.order < term.order):
            break
    return True


def require_integrable(model: Model, end: float) -> None:
    """Refuse a coefficient with a pole, in space or within the run."""
    for node in model.known_functions:
        if len(names(node)) == 1 and not any(part.op == "python" for part in walk(node)):
            (name,) = names(node)
            marks = np.append(
                landmarks([node], name, (model.start, end) if name == "t" else None), 0.0
            )
            marks = marks[(marks >= model.start) & (marks <= end)] if name == "t" else marks
            if name in model.coordinates:  # an edge is the domain's to judge
                marks = model.domain.away_from_edges(model.coordinates.index(name), marks)
            if len(poles := _poles(node, name, marks)):
                raise _pole_error(node, name, poles[:1])


def _poles(node: Node, name: str, marks: Array) -> Array:
    """The marks towards which a function grows at least about as 1/x does."""
    steps = np.multiply.outer(_APPROACH, (lengths([node], name) or Lengths()).short + np.abs(marks))
    close, near, far = np.abs(evaluate(node, {name: marks + steps}) + 0 * steps)
    return np.asarray(marks[(close > _POLE * near) & (near > _POLE * far)])


def _pole_error(node: Node, name: str, place: Array) -> InputError:
    culprit = innermost(node, lambda part: len(_poles(part, name, place)) > 0)
    cause = show(culprit)
    if culprit.op == "/":  # the quotient may be ours, and so may a number in its divisor
        factors = culprit.args[1].args if culprit.args[1].op == "*" else culprit.args[1:]
        cause = f"the division by {show(multiply(*filter(names, factors)))}"
    return InputError(
        f"{cause} gives a coefficient a pole at {name} = {place[0]:.4g}.",
        f"Soften it, as 1/sqrt({name}^2 + a^2) does for 1/abs({name})."
        + f" If {name} is a radius, or ends there, say so under `domain`." * (name != "t"),
        "equation",
    )


def ill_posed(model: Model, space: Space, end: float) -> str | None:
    """Where the growth rate of a wave rises without bound with its wave number, if anywhere.

    With variable coefficients only the leading order counts: lower orders depend on how the
    equation is written.
    """
    if _plainly_well_posed(model):
        return None
    dimensions = len(model.coordinates)
    times = np.linspace(model.start, end, 17 if model.clocks else 1)
    varies = any(isinstance(link.value, Node) for link in model.links)
    most = (400, 20, 8)[dimensions - 1] if varies else 1
    axes = [
        x[np.linspace(0, len(x) - 1, min(most, len(x))).astype(int)] for x in sample_points(space)
    ]
    if varies:
        nodes = [node for term in model.terms if term.order for node in term.factors]
        marks = [landmarks(nodes, name)[: most // 4] for name in model.coordinates]
        marks = [model.domain.away_from_edges(*pair) for pair in enumerate(marks)]
        axes = [
            np.concatenate([x, m, (m[1:] + m[:-1]) / 2]) for x, m in zip(axes, marks, strict=True)
        ]
    for axis, frame in enumerate(space):  # beside a pole, no wave is short enough
        for side in model.domain.poles(axis) if varies else ():
            end = model.domain.spans[axis].end(side)
            axes[axis] = axes[axis][np.abs(axes[axis] - end) > _OFF_POLE * frame.scale]
    mesh = [part.ravel() for part in np.meshgrid(times, *axes, indexing="ij")]
    variables = dict(zip(("t", *model.coordinates), mesh, strict=True))
    rates = []
    for wave_number in _SHORT:
        roots = _rates(model, variables, wave_number, [frame.scale for frame in space])
        noise = _NOISE if varies or len(model.unknowns) > 1 else 1e-30
        rates.append(roots.real.max(axis=-1) - noise * np.abs(roots).max())
    growing = ((rates[0] > 0) & (rates[1] > _RISE * rates[0])).any(axis=0)
    if not growing.any():
        return None
    where = [name for name in variables if (model.clocks if name == "t" else varies)]
    place = ", ".join(f"{name} = {variables[name][growing][0]:.3g}" for name in where)
    return f" (at {place})" if place else ""

"""Refusing equations whose short waves grow without bound."""

import numpy as np
from scipy import linalg

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model, Rows
from sobspec._errors import InputError
from sobspec._expressions import evaluate, show
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node, names, walk


def sample_points(space: Space) -> list[Array]:
    """Points on each axis at which the coefficients are inspected."""
    spread = np.sinh(np.linspace(-3, 3, 200)) / 10
    return [f.center + f.scale * (2 * min(f.size, 512)) ** 0.5 * spread for f in space]


def _symbol(model: Model, rows: Rows, variables: dict[str, Array], xi: Array) -> Array:
    """The symbol with frozen coefficients, of shape (wave vectors, points, rows, columns)."""
    count = len(model.unknowns)
    result = np.zeros((len(xi), len(variables["t"]), count, count), complex)
    for row, terms in enumerate(rows):
        for term in terms:
            value = term.scalar * evaluate(term.clock, variables)
            for op, operand in term.chain:
                if isinstance(operand, Node):
                    value = value * evaluate(operand, variables)
                else:
                    value = value * OPERATORS[op].symbol(operand, xi, model.coordinates)[:, None]
            result[..., row, model.unknowns.index(term.unknown)] += value
    return _finite(result)


def _finite(symbol: Array) -> Array:
    """A symbol without the entries that have overflowed."""
    return np.where(np.isfinite(symbol), symbol, 0)


def _eigenvalues(matrices: Array) -> Array:
    """The eigenvalues of a stack of small matrices.

    LAPACK's QR iteration seeks each to high relative accuracy, and can stall where equal ones are
    coupled at the level of rounding, as two short waves of the same dispersion are. The QZ
    iteration deflates by the norm of the matrix instead, but takes one matrix at a time.
    """
    try:
        return np.linalg.eigvals(matrices)
    except np.linalg.LinAlgError:
        identity = np.eye(matrices.shape[-1])
        values = [
            linalg.eigvals(linalg.lapack.zgebal(matrix, scale=1)[0], identity)
            for matrix in matrices.reshape(-1, *identity.shape)
        ]
        return np.reshape(values, matrices.shape[:-1])


@np.errstate(all="ignore")
def _rates(model: Model, variables: dict[str, Array], wave_number: float) -> Array:
    """The complex growth rates of short waves, of shape (directions, points, unknowns)."""
    dimensions = len(model.coordinates)
    grid = np.indices((3,) * dimensions).reshape(dimensions, -1).T - 1.0
    xi = wave_number * grid[grid.any(axis=1)]
    symbol = _symbol(model, model.linear, variables, xi)
    if model.inertia:
        symbol = _finite(np.linalg.pinv(_symbol(model, model.inertia, variables, xi)) @ symbol)
    return symbol[..., 0] if len(model.unknowns) == 1 else _eigenvalues(symbol)


def damps(model: Model) -> bool:
    """Whether short waves may die out: the linear part damps them, or has no say."""
    if model.diffuses and not model.inertia:
        return True
    point = {name: np.array([0.37, -1.9]) for name in model.coordinates}
    rates = _rates(model, point | {"t": model.start + np.array([0.0, 0.37])}, 1e4)
    return bool(rates.real.min() < -1e-7 * np.abs(rates).max()) or not any(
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
            steps = np.multiply.outer([1e-12, 1e-9, 1e-6], 1 + np.abs(marks))
            close, near, far = np.abs(evaluate(node, {name: marks + steps}) + 0 * steps)
            if (poles := (close > 500 * near) & (near > 500 * far)).any():
                raise InputError(
                    f"the coefficient {show(node)} has a pole at {name} = {marks[poles][0]:.4g}.",
                    f"Soften it, as 1/sqrt({name}^2 + a^2) does for 1/abs({name}).",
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
        axes = [
            np.concatenate([x, m, (m[1:] + m[:-1]) / 2]) for x, m in zip(axes, marks, strict=True)
        ]
    mesh = [part.ravel() for part in np.meshgrid(times, *axes, indexing="ij")]
    variables = dict(zip(("t", *model.coordinates), mesh, strict=True))
    rates = []
    for wave_number in (1e8, 1e10):
        roots = _rates(model, variables, wave_number)
        noise = 1e-7 if varies or len(model.unknowns) > 1 else 1e-30
        rates.append(roots.real.max(axis=-1) - noise * np.abs(roots).max())
    growing = ((rates[0] > 0) & (rates[1] > 1.2 * rates[0])).any(axis=0)
    if not growing.any():
        return None
    where = [name for name in variables if (model.clocks if name == "t" else varies)]
    place = ", ".join(f"{name} = {variables[name][growing][0]:.3g}" for name in where)
    return f" (at {place})" if place else ""

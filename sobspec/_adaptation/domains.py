"""The axes whose frames a domain or a break decides: those in pieces, and smooth periods."""

from dataclasses import replace
from math import pi
from typing import NamedTuple

from sobspec._bases import catalogue
from sobspec._bases.family import Family
from sobspec._bases.pieces.layout import Layout
from sobspec._equations.model import Model
from sobspec._equations.posed import damps
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Settings
from sobspec._errors import InputError

# The highest degree in a piece, by dimension. Higher ones need fewer functions for each wave, but
# their rates, and so their rounding, grow like the fourth power. In more dimensions size is dearer.
_DEGREES = (64, 64, 48)
_STEEP_DEGREE = 40  # for an equation of third order or more, whose rates grow faster still
# In time, the share of its extent by which a solution may move before its pieces have to. A move
# costs as much as some tens of steps on the line, and in more dimensions the functions cost more.
_MARGINS = (0.2, 0.1, 0.05)
_FOR_WAVES = 1.5  # times that: they spread like t and not like √t, and each move leaves noise


class Arrangement(NamedTuple):
    """What is settled of one axis: its pins, and a family or a layout unless it is a plain line."""

    pins: Axis
    family: Family | None = None
    layout: Layout | None = None


def arranged(model: Model, settings: Settings, axis: int) -> Arrangement:
    """A whole line is broken only if nothing that the user asked for needs it in one piece."""
    domain, pins = model.domain, settings.basis[axis]
    span, dimensions = domain.spans[axis], len(domain.spans)
    if span.is_line:
        norm = settings.norm
        is_free = replace(pins, max_size=None) == Axis() and not (norm and norm.name != "L2")
        may_break = is_free and model.takes_pieces and not model.is_nonlocal
        if not (may_break and domain.breaks[axis]) or domain.obstacle(axis):
            return Arrangement(pins)
    else:
        waves = span.periodic and pins.family == catalogue.BOX.name
        _require_free(replace(pins, family=None) if waves else pins, model.coordinates[axis])
        if span.periodic and (waves or model.is_nonlocal or domain.is_smooth(axis)):
            scale, center = (span.high - span.low) / (2 * pi), (span.low + span.high) / 2
            return Arrangement(replace(pins, scale=scale, center=center), catalogue.CIRCLE)
        if obstacle := domain.obstacle(axis):
            raise obstacle
    degree = _STEEP_DEGREE if max(domain.smoothness[axis]) > 1 else _DEGREES[dimensions - 1]
    layout = Layout(span, domain.breaks[axis], domain.poles(axis), degree)
    layout = replace(layout, far=_reach_of_tails(model, settings))
    if settings.task == "evolve":
        waves = not damps(model)
        margin = _MARGINS[dimensions - 1] * (_FOR_WAVES if waves else 1)
        layout = replace(layout, margin=margin, waves=waves)
    return Arrangement(pins, layout=layout)


def _reach_of_tails(model: Model, settings: Settings) -> float:
    """Where the tails r^p that a multiplier gives a solution meet the tolerance, in its widths."""
    if not model.has_slow_tails:
        return 0.0
    power = max(term.falloff for term in model.exposed)
    return float((settings.tolerance or DEFAULT_TOLERANCE) ** (1 / power))


def _require_free(pins: Axis, name: str) -> None:
    for key in ("family", "kind", "scale", "center", "carrier"):
        if getattr(pins, key) != getattr(Axis(), key):
            raise InputError(
                f"the domain of {name} decides its functions, and leaves only their number to pin.",
                "Remove this key, or give it for the other coordinates only.",
                f"basis.{key}",
            )

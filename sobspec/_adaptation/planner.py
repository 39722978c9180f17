"""Choosing the frame of each axis: what the user pinned, what the equation allows, what fits."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import ceil, isfinite

from sobspec._adaptation.domains import arranged
from sobspec._adaptation.suitability import Suitability
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Movable, Proposal, Request
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.fitting.sizing import SLACK, Fit, sized
from sobspec._bases.frame import Frame, Space
from sobspec._bases.pieces import focus
from sobspec._bases.pieces.chain import Chain
from sobspec._bases.tables import ladder
from sobspec._equations.model import Model
from sobspec._equations.posed import damps
from sobspec._equations.settings import Axis, Norm, Settings
from sobspec._errors import InputError

# Sizes of an axis, in one, two and three dimensions.
SMALLEST = (48, 24, 16)  # a smaller basis would save less than its more frequent moves cost
_LARGEST = (4096, 512, 160)  # more is so slow that the user has to ask, with basis.max_size
_LARGEST_GENERAL = 256  # for the families that are computed by quadrature, at a cost of n³
_LARGEST_DENSE = 1280  # with a nonlocal term's full matrices, of which one then takes a second
_FIRST_TRIAL = 32  # where the search for a size starts, if nothing hints at one

# Room for a solution to change is a factor on its size, after some functions for the tail that is
# watched. It is less in more dimensions, where each function on one axis costs a row of them,
# and for pieces, which have been given room to move in already.
_HEADROOM_ON_LINE, _HEADROOM = 1.3, 1.15
_TAIL_ON_LINE, _TAIL = 6, 5
_SIZE_STEP = 4  # in more dimensions the steps of `ladder` would waste too much

_GOOD_ENOUGH = 64  # a frame that costs no more is not worth a search for a better family
_WORTH_CHECKING = 0.8  # a proposal must promise this share of the cost of a frame that has held
# A graded family resolves short waves near its centre only, and undamped ones travel away from
# there. It must then cost at most this share of a rival, unless that is nearing the size limit.
_HANDICAP, _HANDICAP_BELOW = 0.4, 1500

# If no frame holds a profile, the level is raised tenfold until one does, or it has lost meaning.
_RELAXATION, _MEANINGLESS = 10, 0.3
_TINY = 8  # no proposal is likely to be smaller, so a lower size limit must not turn all away


class Planner:
    """Chooses frames for the axes of one run. It does not change once it is made.

    For a profile, each family that suits the equation proposes a frame. The proposals are checked
    against the profile, the most promising first, and the cheapest that holds it is chosen.

    `pins` is what the user fixed of each axis, and `free` the axes with anything left to choose.
    An axis of pieces has no choice of families, and is fitted by its entry in `layouts`.
    """

    def __init__(self, model: Model, settings: Settings, norm: Norm, real: bool) -> None:
        axes = [arranged(model, settings, axis) for axis in range(len(settings.basis))]
        self.model, self.pins, self.real = model, tuple(axis.pins for axis in axes), real
        self.layouts = [axis.layout for axis in axes]
        self._integrands = list(settings.integrals.values())
        self._suitability = Suitability(model, settings, norm)
        self._pinned = [axis.family or _pinned_family(axis.pins, norm) for axis in axes]
        self.free = [k for k, pins in enumerate(self.pins) if not (pins.size and self.placed(k))]
        self.anchors: list[Profile] = []  # see `holding`
        self.ceiling = 0  # see `limited_to`
        self._layers: Sequence[Profile | None] = [None] * len(axes)  # see `with_layers`

    def holding(self, profiles: Sequence[Profile]) -> "Planner":
        """A planner whose every frame also holds these profiles, one for each axis."""
        planner = copy(self)
        planner.anchors = list(profiles)
        return planner

    def with_layers(self, layers: Sequence[Profile | None]) -> "Planner":
        """A planner whose pieces also hold these profiles, along the axes that have one."""
        planner = copy(self)
        planner._layers = layers
        return planner

    def for_initial_value(self, finest: Sequence[float]) -> "Planner":
        """A planner whose pieces end where the data break, and resolve nothing below `finest`."""
        planner, rows = copy(self), zip(self.layouts, finest, strict=True)
        planner.layouts = [
            layout
            and replace(
                layout,
                breaks=(*layout.breaks, *self.model.domain.initial_breaks[axis]),
                finest=width,
            )
            for axis, (layout, width) in enumerate(rows)
        ]
        return planner

    def limited_to(self, size: int) -> "Planner":
        """A planner that chooses no size above this one. With 0, only the usual limits hold."""
        planner = copy(self)
        planner.ceiling = size
        return planner

    def is_general(self, axis: int) -> bool:
        """Whether the user pinned a family that cannot be moved, so that only its size is free."""
        return not isinstance(self._pinned[axis], Movable | None)

    def placed(self, axis: int) -> Frame | None:
        """The frame, if all of it but perhaps its size is settled. A free size is given as 0."""
        pins, family = self.pins[axis], self._pinned[axis]
        if family and (self.is_general(axis) or None not in (pins.scale, pins.center)):
            return _as_pinned(family, pins)
        return None

    def options(self, axis: int) -> Sequence[Family]:
        """The families that may serve along an axis, the likelier first."""
        family = self._around(axis, 0).family if self.layouts[axis] else self._pinned[axis]
        return [family] if family else self._suitability.choices(axis)

    def movable(self, axis: int) -> list[Movable]:
        """Those of the options that can be fitted: all, or none if the axis `is_general`."""
        return [family for family in self.options(axis) if isinstance(family, Movable)]

    def largest(self, axis: int) -> int:
        """The largest size that the axis may have."""
        pins = self.pins[axis]
        most = _LARGEST[len(self.pins) - 1]
        has_full_matrices = any(not own.power for own in self.model.multipliers)
        if has_full_matrices and not self.model.domain.spans[axis].periodic:
            most = min(most, _LARGEST_DENSE)
        is_slow = self.is_general(axis) and not self.options(axis)[0].fast_transform
        most = pins.max_size or (min(most, _LARGEST_GENERAL) if is_slow else most)
        return pins.size or min(most, self.ceiling or most)

    def roomy(self, axis: int, need: int, least: int, headroom: float = 0.0) -> int:
        """A size, `least` or more if allowed, with room for a solution that needs `need` now."""
        if len(self.pins) == 1 and not self.layouts[axis]:
            wanted = ladder(max((headroom or _HEADROOM_ON_LINE) * (need + _TAIL_ON_LINE), least))
        else:
            room = max((headroom or _HEADROOM) * (need + _TAIL), least)
            wanted = _SIZE_STEP * ceil(room / _SIZE_STEP)
        return self.pins[axis].size or min(wanted, self.largest(axis))

    def default_space(self) -> Space:
        """Frames for when there is nothing to fit, on the problem's own lengths."""
        least, frames = SMALLEST[len(self.pins) - 1], []
        for axis, pins in enumerate(self.pins):
            frame = _as_pinned(self.options(axis)[0], pins)
            if not (pins.scale or self.is_general(axis)):
                frame = frame._replace(scale=self.model.scales.lengths[axis])
            frame = self._around(axis, least) if self.layouts[axis] else frame
            frames.append(frame._replace(size=self.roomy(axis, 0, max(least, frame.size))))
        return tuple(frames)

    def _around(self, axis: int, size: int) -> Frame:
        layout = self.layouts[axis]
        assert layout
        return layout.around(0.0, self.model.scales.lengths[axis], size)

    def trial(self, axis: int, center: float, width: float, size: int) -> Frame:
        """A frame of about that size, for functions of which only the place and width are known."""
        if layout := self.layouts[axis]:
            return layout.around(center, width, size)
        frame = _as_pinned(self.options(axis)[0], self.pins[axis])._replace(size=size)
        if frame.family.wraps:
            return frame
        return frame._replace(center=center, scale=frame.scale if self.is_general(axis) else width)

    def stretched(self, axis: int, frame: Frame, factor: float) -> Frame:
        """The frame for functions that are so much wider. Of pieces, only half-lines can be."""
        if layout := self.layouts[axis]:
            return layout.stretched(frame, factor)
        return frame._replace(scale=frame.scale * factor)

    def gains(self, space: Space, level: float) -> Array | float:
        """For each mode, by how much it has to stay below the level, since waves may focus."""
        found: Array | float = 1.0
        for axis, (layout, frame) in enumerate(zip(self.layouts, space, strict=True), 1):
            if layout and layout.focuses:
                assert isinstance(frame.family, Chain)
                own = focus.gains(frame.family, frame.size, level)
                found = found * own.reshape(-1, *[1] * (len(space) - axis))
        return found

    def can_stretch(self, axis: int) -> bool:
        span = self.model.domain.spans[axis]
        return not (self.is_general(axis) or isfinite(span.high - span.low))

    def fit(
        self, axis: int, profile: Profile, level: float, least: int, only: Family | None = None
    ) -> Fit:
        """The cheapest frame that holds the profile to the level, or else the nearest to that.

        `least` functions will be used anyway. With `only`, no other family is tried.
        """
        held = [*self.anchors[axis : axis + 1], *filter(None, self._layers[axis : axis + 1])]
        profile = Profile.joined([profile, *held])
        level, most = max(level, profile.noise), self.largest(axis)
        if layout := self.layouts[axis]:
            return layout.fit(profile, level, most)
        if frame := self.placed(axis):
            return sized(frame._replace(size=frame.size or _FIRST_TRIAL), profile, level, most)
        pins = self.pins[axis]
        request = Request(level, most, least, pins.scale, pins.center, pins.carrier or 0.0)
        families = [only] if isinstance(only, Movable) else self.movable(axis)
        if proposals := self._proposals(axis, families, profile, request):
            return _best_fit(proposals, profile, request)
        return sized(self._nearest(axis, families[0], profile, request), profile, 0.0, most)

    def _proposals(
        self, axis: int, families: list[Movable], profile: Profile, request: Request
    ) -> list[Proposal]:
        """The first family's proposal, and those of later ones that beat it: the cheapest first."""
        found: list[Proposal] = []
        for family in families:
            most = request.most
            if found:
                if found[0].cost <= max(request.least, _GOOD_ENOUGH):
                    break
                if not self._suitability.integrates(family, axis):
                    continue
                most = min(most, self._size_to_beat(found[0], family))
            proposal = self._place(axis, family, profile, request._replace(most=most))
            if proposal and (proposal.likely_size <= most or not found):
                found.append(proposal)
                found.sort(key=lambda proposal: proposal.cost)
        return found

    def _size_to_beat(self, rival: Proposal, family: Family) -> int:
        """The largest size at which the family would be preferred to the rival."""
        handicapped = family.graded and rival.frame.size < _HANDICAP_BELOW and not self._damped
        return int(rival.cost / family.cost * (_HANDICAP if handicapped else 1))

    def _place(
        self, axis: int, family: Movable, profile: Profile, request: Request
    ) -> Proposal | None:
        """The family's proposal, on a carrier wave of its choice if nothing forbids one."""
        pins = self.pins[axis]
        follows_phase = (
            pins.carrier is None
            and None in (pins.scale, pins.center)
            and self.ignores_phase
            and self._suitability.stays_in_l2(family, axis, with_carrier=True)
        )
        return family.place(profile, request._replace(follows_phase=follows_phase))

    def _nearest(self, axis: int, family: Movable, profile: Profile, request: Request) -> Frame:
        """The frame of the largest size that comes closest to a profile that it cannot hold."""
        level, most = request.level, request.most
        while (level := _RELAXATION * level) < _MEANINGLESS:
            proposal = self._place(axis, family, profile, request._replace(level=level))
            if proposal and proposal.likely_size <= max(most, _TINY):
                return proposal.frame._replace(size=most)
        # With nothing else to go by, the functions are shared evenly between reach and resolution.
        center, width = profile.core()
        scale = request.scale or 2 * width / (2 * most) ** (family.reach_exponent / 2)
        center = center if request.center is None else request.center
        return Frame(family, most, scale, center, request.carrier)

    @cached_property
    def ignores_phase(self) -> bool:
        """Whether the solution is complex, and a carrier wave can be divided out of every term."""
        return not self.real and self.model.ignores_phase(self._integrands)

    @cached_property
    def _damped(self) -> bool:
        return damps(self.model)


def _best_fit(proposals: list[Proposal], profile: Profile, request: Request) -> Fit:
    """Of the proposals that hold the profile the cheapest, or else the one that misses it least."""
    enough = SLACK * request.level
    best = sized(proposals[0].frame, profile, request.level, request.most)
    for proposal in proposals[1:]:
        most, cost = request.most, best.frame.family.cost * best.frame.size
        if best.misfit <= enough:
            if proposal.cost > _WORTH_CHECKING * cost:
                break
            most = min(most, int(cost / proposal.frame.family.cost))
        fit = sized(proposal.frame, profile, request.level, most)
        if fit.misfit <= max(best.misfit, enough):
            best = fit
    return best


def _as_pinned(family: Family, pins: Axis) -> Frame:
    """The frame with what is pinned, and the defaults for the rest."""
    return Frame(family, pins.size or 0, pins.scale or 1.0, pins.center or 0.0, pins.carrier or 0.0)


def _pinned_family(pins: Axis, norm: Norm) -> Family | None:
    """The family that the user asked for, if any. One of the first kind depends on the norm."""
    if pins.family is None and pins.kind == "second":
        return None
    constant = all(weight.op == "number" for weight in norm.weights)
    if pins.kind == "first" and not constant:
        raise InputError(
            "a basis of the first kind needs a norm with constant weights.",
            "Use `kind: second`.",
            "basis.kind",
        )
    weights = tuple(float(weight.value) for weight in norm.weights) if constant else (1.0,)
    name = pins.family or catalogue.DEFAULT.name
    return catalogue.parent(name, pins.kind, pins.parameters, weights, pins.scale or 1.0)

"""Choosing the frame of each axis: what the user pinned, what the equation allows, what fits."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import ladder
from sobspec._adaptation import placement
from sobspec._adaptation.profile import Profile, amplitude
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame, Space
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.algebra import known_parts
from sobspec._equations.model import Model
from sobspec._equations.posed import damps
from sobspec._equations.settings import Norm, Settings
from sobspec._equations.survey import sample
from sobspec._errors import InputError
from sobspec._expressions.tree import Node, names
from sobspec._galerkin.assembly import Assembler

_LARGEST = (4096, 512, 160)  # by dimension, unless basis.max_size is given
_LARGEST_GENERAL = 256  # for the families that are tabulated by quadrature
SMALLEST = (48, 24, 16)


class Fit(NamedTuple):
    frame: Frame  # of the least size that holds the profile, or else the largest allowed
    misfit: float  # in the max norm, relative to the profile's


class Planner:
    def __init__(self, model: Model, settings: Settings, norm: Norm, real: bool) -> None:
        self.model, self.pins, self.real = model, settings.basis, real
        self._integrands = list(settings.integrals.values())
        self._norm = norm
        self.ceiling = 0  # on the sizes of the present attempt, if any
        self.families = [self._family(axis) for axis in range(len(self.pins))]
        # The axes along which anything is left to choose.
        self.free = [k for k, pins in enumerate(self.pins) if not (pins.size and self.placed(k))]
        self.anchors: list[Profile] = []  # for each axis, the sources: every frame holds them too

    def holding(self, profiles: Sequence[Profile]) -> "Planner":
        """A planner whose every frame also holds these profiles, one for each axis."""
        planner = copy(self)
        planner.anchors = list(profiles)
        return planner

    def limited_to(self, size: int) -> "Planner":
        """A planner that chooses no size above this one. With 0, only the usual limits hold."""
        planner = copy(self)
        planner.ceiling = size
        return planner

    def _family(self, axis: int) -> Family | None:
        pins = self.pins[axis]
        if pins.family is None and pins.kind == "second":
            return None
        constant = all(weight.op == "number" for weight in self._norm.weights)
        if pins.kind == "first" and not constant:
            raise InputError(
                "a basis of the first kind needs a norm with constant weights.",
                "Use `kind: second`.",
                "basis.kind",
            )
        weights = tuple(float(w.value) for w in self._norm.weights) if constant else (1.0,)
        name = pins.family or "hermite"
        return catalogue.parent(name, pins.kind, pins.parameters, weights, pins.scale or 1.0)

    def is_general(self, axis: int) -> bool:
        return self.families[axis] not in (None, HERMITE, LAGUERRE)

    def placed(self, axis: int) -> Frame | None:
        """The frame, if all of it but perhaps its size is settled."""
        pins, family = self.pins[axis], self.families[axis]
        if family and (self.is_general(axis) or None not in (pins.scale, pins.center)):
            center, carrier = pins.center or 0.0, pins.carrier or 0.0
            return Frame(family, pins.size or 0, pins.scale or 1.0, center, carrier)
        return None

    def largest(self, axis: int) -> int:
        pins = self.pins[axis]
        most = _LARGEST[len(self.pins) - 1]
        most = pins.max_size or (min(most, _LARGEST_GENERAL) if self.is_general(axis) else most)
        return pins.size or min(most, self.ceiling or most)

    @cached_property
    def _waves(self) -> bool:
        return not self.real and self.model.ignores_phase(self._integrands)

    @cached_property
    def _bias(self) -> float:
        """How small a Laguerre basis must be against a Hermite one to be preferred.

        It resolves short waves near its centre only, and undamped ones travel away from there.
        """
        return 1.0 if damps(self.model) else 0.4

    def _settles(self, node: Node, name: str) -> bool:
        """Whether a known function tends to limits along an axis."""
        variables = dict.fromkeys(self.model.coordinates, 0.37) | {"t": self.model.start + 0.37}
        far = np.outer([-1, 1], [1e9, 2.3e9, 7.7e10, 1.3e12])
        values = np.broadcast_to(sample(node, variables | {name: far}), far.shape)
        values = np.where(np.isnan(values), 0, values)
        with np.errstate(invalid="ignore"):
            return bool(
                np.abs(values - values[:, :1]).max() <= 1e-3 * (1e-3 + np.abs(values).min())
            )

    @cached_property
    def _rational(self) -> list[int]:
        """For each axis whether Laguerre functions can serve: 0 no, 1 at a pinch, 2 well."""
        model, found = self.model, []
        nodes = [link.value for link in model.links if link.op == "function"]
        nodes += [part for node in model.rest for part in known_parts(node)]
        nodes += list(self._norm.weights)
        for axis, name in enumerate(model.coordinates):
            varying = [n for n in nodes if isinstance(n, Node) and name in names(n)]
            weighted = [p for n in self._integrands for p in known_parts(n) if name in names(p)]
            fine = all(self._settles(node, name) for node in varying) and self._carries(axis)
            found.append(fine * (1 + all(self._settles(node, name) for node in weighted)))
        return found

    def _carries(self, axis: int, carrier: float = 0.0) -> bool:
        """Whether the polynomial coefficients keep Laguerre functions in L²."""
        if all(link.op != "polynomial" for link in self.model.links):
            return True
        space = [Frame(HERMITE, 2)] * len(self.pins)
        space[axis] = Frame(LAGUERRE, 2, 1.0, 0.5, carrier)
        rows = tuple(
            tuple(t._replace(chain=tuple(k for k in t.chain if k.op != "function")) for t in row)
            for row in self.model.linear
        )
        try:
            Assembler(tuple(space), self.model.coordinates, self.model.unknowns)(rows)
        except InputError:
            return False
        return True

    def options(self, axis: int) -> list[Family]:
        """The families that may serve along an axis, the likelier first."""
        if family := self.families[axis]:
            return [family]
        if not self._rational[axis]:
            return [HERMITE]
        return [LAGUERRE] if self.model.is_nonlocal else [HERMITE, LAGUERRE]

    def fit(
        self, axis: int, profile: Profile, level: float, least: int, only: Family | None = None
    ) -> Fit:
        """The smallest frame that holds the profile to the level. Below `least`, size is free."""
        if self.anchors:
            profile = Profile.joined([profile, self.anchors[axis]])
        level, most = max(level, profile.noise), self.largest(axis)
        if frame := self.placed(axis):
            return _sized(frame._replace(size=frame.size or 32), profile, level, most)
        best: Fit | None = None
        for frame in self._proposals(axis, profile, level, least, only):
            held = best is not None and best.misfit <= 3 * level
            if best and held and _expected(frame) > 0.8 * best.frame.size:
                break
            fit = _sized(frame, profile, level, best.frame.size if best and held else most)
            if best is None or max(fit.misfit, 3 * level) <= max(best.misfit, 3 * level):
                best = fit
        if best is None:
            best = _sized(self._nearest(axis, profile, level), profile, 0.0, most)
        return best

    def _proposals(
        self, axis: int, profile: Profile, level: float, least: int, only: Family | None
    ) -> list[Frame]:
        """A frame of each family that is worth trying, the most promising first."""
        frames: list[Frame] = []
        most = self.largest(axis)
        for family in [only] if only else self.options(axis):
            if frames and (_expected(frames[0]) <= max(least, 64) or self._rational[axis] < 2):
                break
            limit = (
                min(most, int(_expected(frames[0]) * (self._bias if frames[0].size < 1500 else 1)))
                if frames
                else most
            )
            frame = self._place(axis, family, profile, level, limit, least)
            if frame and (frame.size <= limit or not frames):
                frames.append(frame)
        return sorted(frames, key=_expected)

    def _nearest(self, axis: int, profile: Profile, level: float) -> Frame:
        """The Hermite frame of the largest size that comes closest to a profile it cannot hold."""
        pins, most = self.pins[axis], self.largest(axis)
        while (level := 10 * level) < 0.3:
            frame = placement.hermite(profile, pins, level, max(most, 256), self._moving(axis))
            if frame and _expected(frame) <= max(most, 8):
                return frame._replace(size=most)
        center, width = placement.core(profile)
        scale = pins.scale or 2 * width / (2 * most) ** 0.25
        center = center if pins.center is None else pins.center
        return Frame(HERMITE, most, scale, center, pins.carrier or 0.0)

    def _moving(self, axis: int) -> bool:
        """Whether the carrier wave is free to follow the solution."""
        pins = self.pins[axis]
        return pins.carrier is None and None in (pins.scale, pins.center) and self._waves

    def _place(
        self, axis: int, family: Family, profile: Profile, level: float, most: int, least: int
    ) -> Frame | None:
        pins, waves = self.pins[axis], self._moving(axis)
        if family is LAGUERRE:
            waves = waves and self._carries(axis, 1.0)
            return placement.laguerre(profile, pins, level, most, least // 2, waves)
        if profile.frame and profile.frame.family is LAGUERRE:  # no much larger one could win
            most = min(most, 3 * profile.frame.size)
        frame = placement.hermite(profile, pins, level, max(most, 256), waves)
        return frame if frame and _expected(frame) <= 1.5 * max(most, 64) else None

    def roomy(self, axis: int, need: int, least: int, headroom: float = 0.0) -> int:
        """A size that leaves a solution room to move."""
        if len(self.pins) == 1:
            wanted = ladder(max((headroom or 1.3) * (need + 6), least))
        else:  # where every function on one axis costs a whole row of them
            wanted = 4 * ceil(max((headroom or 1.15) * (need + 5), least) / 4)
        return self.pins[axis].size or min(wanted, self.largest(axis))

    def default_space(self) -> Space:
        """Frames for when there is nothing to fit."""
        frames = []
        for axis, pins in enumerate(self.pins):
            frame = Frame(
                self.options(axis)[0], 0, pins.scale or 1.0, pins.center or 0.0, pins.carrier or 0.0
            )
            frames.append(frame._replace(size=self.roomy(axis, 0, SMALLEST[len(self.pins) - 1])))
        return tuple(frames)


def _expected(frame: Frame) -> float:
    """The size that a proposed frame is likely to need: a Hermite proposal holds a bound."""
    return 0.6 * frame.size if frame.family is HERMITE else frame.size


def expand(frame: Frame, profile: Profile) -> Array:
    """The profile's coefficients: by the family's own nodes where those will do."""
    if frame.family in (HERMITE, LAGUERRE):
        return frame.analyse(profile(frame.points(frame.size)), frame.size)

    def unwrapped(y: Array) -> Array:
        z = frame.scale * y
        return np.asarray(profile(frame.center + z) / frame.envelope(z))

    return frame.family.project(unwrapped, frame.size, (profile.marks - frame.center) / frame.scale)


def _sized(frame: Frame, profile: Profile, level: float, most: int) -> Fit:
    """The least size at which the frame holds the profile, checked at the profile's points."""
    x, values = profile.probes
    q, misfit, size = ladder(min(frame.size, most) * 1.25 + 16), inf, most
    while True:
        wide = frame._replace(size=q)
        coefficients = expand(wide, profile)
        need = max(int((placement.envelope(wide, coefficients) > level).sum()), 1)
        last = q >= 1.2 * most
        if need <= 0.9 * q or last:
            sizes = np.minimum(np.array([1, 1.25, 1.6, 2.2]) * need, min(q, most)).astype(int)
            masks = frame.family.degrees(q) < sizes[:, None, None]
            errors = wide.evaluate(coefficients * masks, x) - values
            for size, error in zip(sizes, errors, strict=True):
                if (misfit := float(amplitude(error).max())) <= 3 * level:
                    return Fit(frame._replace(size=int(size)), misfit)
        if last:
            return Fit(frame._replace(size=most), misfit)
        q = ladder(min(2 * q, 1.25 * most))

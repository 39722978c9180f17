"""The start of a run: finding the data, refusing what cannot be solved, choosing basis and norm."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._accuracy.companion import enlarged
from sobspec._accuracy.estimate import Surroundings
from sobspec._accuracy.invariants import Conservation
from sobspec._accuracy.leakage import holds
from sobspec._accuracy.tails import heights
from sobspec._accuracy.traps import Landscape, Trap
from sobspec._adaptation import anchors
from sobspec._adaptation.box.demands import Coefficients
from sobspec._adaptation.data import Data, Series
from sobspec._adaptation.layers import Layers, Transient
from sobspec._adaptation.planner import Planner
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.frame import Space
from sobspec._equations import bands
from sobspec._equations.degenerate import is_degenerate
from sobspec._equations.divergence import conserved_sums
from sobspec._equations.known import at_zero
from sobspec._equations.limits.posing import split_off_limits
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.limits.symbol import symbol_of
from sobspec._equations.model import Model
from sobspec._equations.posed import damps, ill_posed, require_integrable, sample_points
from sobspec._equations.problem import Problem
from sobspec._equations.pulses import breaks
from sobspec._equations.settings import DEFAULT_TOLERANCE, Axis, Settings
from sobspec._equations.survey import Survey, at_time
from sobspec._equations.symbol import eigenvalues
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO, multiply
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node, number, walk
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.choice import default_system, require_suitable
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import H1, L2
from sobspec._galerkin.pointwise import Pointwise
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import fitted
from sobspec._integrators import registry
from sobspec._tasks.evolution.absorbers import levelled

_SAMPLED_TIMES = 17  # evenly spaced, at which known functions of t are looked at
_PEAKS = (1e-250, 1e140)  # of data that can be squared, and can still decay or grow
_USUAL_ORDER = 12  # for which memory is set aside if the user names none
_ROUGH = 1 / 3  # of the tolerance: data that miss by more leave nothing for the run
# By dimension, the size at which degenerate diffusion is taken to have formed its corner.
_BEFORE_A_CORNER = (256, 64, 32)
_JUMPY = 1e-4  # a misfit below this cannot come from a jump that matters
_TIMES_OF_BANDS = 5  # at which growing bands are sought, each on a grid of wave vectors
HELD = 30  # times the level: a series with a smaller misfit is limited by the level, not the basis


class Start(NamedTuple):
    """The initial value in the first basis of an attempt."""

    planner: Planner
    series: Series
    system: System
    norm_reason: str
    transients: Sequence[Transient] = ()


class Setup:
    """What all attempts at one run share.

    A run that goes on from a basis without pieces is `unbroken`, whatever would be chosen today.
    It is `watched` if every fixed step is to be seen, and `is_boxed` if the user has asked for a
    box. The `planner` knows of no box.
    """

    def __init__(
        self, problem: Problem, settings: Settings, unbroken: bool = False, watched: bool = False
    ) -> None:
        self.watched = watched
        self.is_boxed = any(axis.family == catalogue.BOX.name for axis in settings.basis)
        unbroken |= self.is_boxed or registry.needs_mesh(settings)
        self.settings, self.tolerance = settings, settings.tolerance or DEFAULT_TOLERANCE
        self.duration = settings.times[-1] - settings.times[0]
        self.model = Model(problem, settings.times[0], settings.times[-1])
        self.model = self.model.unbroken() if unbroken else self.model
        self._require_evolution(problem)
        model, initial = split_off_limits(self.model, problem.initial, settings)
        self.model = model
        self._require_integrals()
        self.data, self._units = self._find_initial(initial)
        self.peak = self.data.survey.peak * float(self._units.max())
        require_integrable(model, settings.times[-1])
        waves = any(axis.carrier for axis in settings.basis)
        self.real = self.data.survey.real and model.real and not waves
        others = [Axis() if axis.family == catalogue.BOX.name else axis for axis in settings.basis]
        planner = Planner(
            model, replace(settings, basis=tuple(others)), settings.norm or H1, self.real
        )
        if self.is_boxed and (isinstance(model, Remainder) or any(planner.layouts)):
            raise InputError(
                "a box of plane waves holds only what decays on the whole line, or is periodic.",
                "With edges or limits at infinity, leave the family out.",
                "basis.family",
            )
        if all(axis.size for axis in others):
            # As many stages again for the companion.
            require_memory(model, planner.default_space(), (settings.order or _USUAL_ORDER) + 1)
        self.level = local_level(self.tolerance, len(model.coordinates))
        self._layers = Layers(planner, self.data.profiles, settings.times, self.level)
        self.direct = self.data.fit(self._first(planner, 0), self.level)
        self._home = self.direct.space
        self.breaks = self._inspect()
        if len(self.data.profiles) == 1 and model.known_functions:
            interval = settings.times[1] - settings.times[0]
            self.model = levelled(model, self._home, self.data.profiles[0], interval)
        times = self.times if model.depends_on_time else settings.times
        integrands, known = settings.integrals.values(), (self._sources(model), self._bands(model))
        sources = anchors.functions(planner, integrands, self.level, times, *known)
        self.planner, self.sources = anchors.holding_functions(planner, sources, self.level)
        if self.sources:
            self.direct = self.data.fit(self._first(self.planner, 0), self.level)

    def _sources(self, model: Model) -> list[Node]:
        """With the first values of any integrals of the unknowns, which may say where they are."""
        parts = (part for node in model.rest for part in walk(node) if part.op == "integral")
        nodes = list(dict.fromkeys(filter(has_unknown, parts)))
        if not nodes or isinstance(model, Remainder):
            return model.sources
        space, coefficients = self.direct[:2]
        assembler = Assembler(space, model.coordinates, model.unknowns)
        state = fitted(space, coefficients) * self._units
        values = Pointwise(assembler, nodes, self.real, self.times).values(state, model.start)
        numbers = (number(own.flat[0].item()) for own in values)
        return model.sources_with(dict(zip(nodes, numbers, strict=True)))

    def _bands(self, model: Model) -> list[Node]:
        """Packets of short waves that would grow, at the data or where the solution is faint."""
        if not model.is_nonlocal or isinstance(model, Remainder):
            return []
        # A Gaussian's grain is √2 times its width.
        cores = [(own.core()[0], own.grain / 2**0.5) for own in self.data.profiles]
        place, widths = np.transpose(cores or [(0.0, own) for own in model.scales.lengths])
        peaks = self.data.survey.height.reshape(len(model.unknowns), -1).max(axis=1)

        def gains(xi: Array) -> Array:
            heights = (share * peaks * self._units.ravel() for share in (0.0, 1.0))
            cases = product(heights, self.times[:: 1 + len(self.times) // _TIMES_OF_BANDS])
            rates = [eigenvalues(bands.about(model, place, u, xi, t)).real for u, t in cases]
            return np.asarray(self.duration * np.max(rates, axis=(0, 2)))

        return anchors.packets(model, place, widths, gains)

    def _layered(self, planner: Planner, attempt: int) -> Planner:
        return planner.with_layers(
            [self._layers.profile(k, attempt) for k in range(len(planner.pins))]
        )

    def _first(self, planner: Planner, attempt: int) -> Planner:
        """The planner of an attempt's first frames."""
        finest = [self._layers.finest(axis, attempt) for axis in range(len(planner.pins))]
        return self._layered(planner, attempt).for_initial_value(finest)

    def _require_evolution(self, problem: Problem) -> None:
        model = self.model
        if not model.evolves:
            raise InputError(
                "there is no time derivative to step.",
                "Write it as u_t = ..., or ask for `eigen` or `steady` in place of `time`.",
                "equation",
            )
        if not problem.initial:
            raise InputError(
                "there is no initial value.", "Give one, such as exp(-x^2).", "initial"
            )

    def _require_integrals(self) -> None:
        model = self.model
        # The first takes off their limits, and in the second the solution need vanish nowhere.
        if isinstance(model, Remainder) or model.domain.is_bounded:
            return
        for name, integrand in self.settings.integrals.items():
            if (known := at_zero(integrand)) != ZERO and not is_nonlocal(known):
                key = f"integrals.{name}"
                Survey([at_time(known, model.start)], model.coordinates, key, model.domain)

    def _find_initial(self, nodes: Sequence[Node]) -> tuple[Data, Array]:
        """The initial values, each in units of its own size, and those units."""
        model, coordinates = self.model, self.model.coordinates
        keys = [f"initial.{name}" for name in model.unknowns] if len(nodes) > 1 else ["initial"]
        surveys = [
            Survey([f], coordinates, key, model.domain) for f, key in zip(nodes, keys, strict=True)
        ]
        peaks = np.array([survey.peak for survey in surveys])
        for survey in surveys:
            if survey.peak and not _PEAKS[0] < survey.peak < _PEAKS[1]:
                raise InputError(
                    f"values of size {survey.peak:.0e} are too near the limits of floating point.",
                    "Rescale the unknown.",
                    survey.key,
                )
        if not (peaks.any() or model.sources):
            raise InputError(
                "the initial value vanishes wherever it was sampled, and there is no source.",
                "Check its formula. A callable with a very narrow bump far from 0 is better "
                "written as an expression, whose structure shows where to look.",
                "initial",
            )
        if len(nodes) == 1:
            return Data(surveys[0]), np.ones(())
        units = np.where(peaks > 0, peaks, peaks.max() or 1.0)
        scaled = [multiply(number(1 / unit), node) for unit, node in zip(units, nodes, strict=True)]
        shape = (-1, *[1] * len(coordinates))
        return Data(Survey(scaled, coordinates, "initial", model.domain)), units.reshape(shape)

    def _inspect(self) -> Array:
        """Refuse an ill-posed equation, and find the times between which coefficients are plain."""
        model, end = self.model, self.settings.times[-1]
        if (where := ill_posed(model, self._home, end)) is not None:
            raise InputError(
                f"the equation is ill-posed{where}: the shorter a wave, the faster it grows, "
                "without bound, as in the backward heat equation.",
                "Check the sign of the highest derivative, or add dissipation of higher order.",
                "equation",
            )
        if not model.depends_on_time:
            return np.empty(0)
        return breaks(model, sample_points(self._home), end)

    @cached_property
    def times(self) -> tuple[float, ...]:
        """Times that between them show all that the known functions do."""
        start, end = self.settings.times[0], self.settings.times[-1]
        if not self.model.depends_on_time:
            return (start,)
        edges = np.concatenate([[start], self.breaks, [end]])
        # Off the middle, where a pulse that is odd about it would vanish.
        inside = (0.6 * edges[1:] + 0.4 * edges[:-1])[:: 1 + len(edges) // _SAMPLED_TIMES]
        return tuple(map(float, np.union1d(np.linspace(start, end, _SAMPLED_TIMES), inside)))

    @cached_property
    def surroundings(self) -> Surroundings:
        model, times = self.model, self.times
        landscape = Landscape(symbol_of(model, self.peak), self._home, times, self.duration)
        points = sample_points(self._home)
        # Pieces keep it by themselves where no edge lets it through, as 1 is among their functions.
        has_mass = self.real and not (isinstance(model, Remainder) or any(self.planner.layouts))
        sums = conserved_sums(model, points, np.array(times)) if has_mass else []
        traps, home = landscape.traps(), float(landscape.gain(landscape.center[None])[0])
        return Surroundings(
            self.tolerance,
            model.start,
            self.settings.times[-1],
            self.peak,
            max([home, *(trap.gain for trap in traps)]),
            landscape,
            traps,
            Conservation(sums, landscape, self.tolerance),
        )

    @cached_property
    def is_degenerate(self) -> bool:
        return is_degenerate(self.model, self.peak, self.duration)

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.model, self.times, self.tolerance)

    @property
    def is_free(self) -> bool:
        """Whether any size is the solver's to choose."""
        return not all(axis.size for axis in self.settings.basis)

    def misfit(self, space: Space, state: Array) -> float:
        """By how much a series misses the initial value, relative to that."""
        return self.data.misfit(space, state / self._units) if self.peak else 0.0

    def initial(self, *points: Array) -> Array:
        """The initial value of each unknown at the points."""
        return np.asarray((self.data.survey(*points).T * self._units.ravel()).T)

    def can_hold(self, traps: Sequence[Trap], level: float) -> bool:
        """Whether some basis holds the traps, and the initial value as well as it did."""
        series = self.data.fit(self._first(anchors.holding_traps(self.planner, traps), 0), level)
        held = series.misfit <= HELD * max(level, self.direct.misfit)
        return held and all(holds(enlarged(series.space), trap) for trap in traps)

    def start(
        self,
        level: float,
        smoothing: int | None = None,
        traps: Sequence[Trap] = (),
        ceiling: int = 0,
        plain_norm: bool = False,
        attempt: int = 0,
    ) -> Start:
        """The start of an attempt at a level, whose frames hold the traps and obey the ceiling.

        If no basis holds the data, they are smoothed at the given rank of fineness, if any.
        """
        if self.is_degenerate and not any(axis.max_size for axis in self.settings.basis):
            ceiling = max(_BEFORE_A_CORNER[len(self._home) - 1], *(2 * f.size for f in self._home))
        planner = anchors.holding_traps(self.planner, traps).limited_to(ceiling)
        series = self.direct
        finer = level < self.level and series.misfit < HELD * self.level
        if traps or finer or (attempt and self._layers):
            series = self.data.fit(self._first(planner, attempt), level)
        if smoothing is not None and series.misfit > _ROUGH * self.tolerance and damps(self.model):
            series = self.data.smoothed(planner, level, smoothing) or series
        rough = None if series.rough_part is None else series.rough_part * self._units
        series = series._replace(coefficients=series.coefficients * self._units, rough_part=rough)
        if any(planner.layouts):
            return self._in_pieces(planner, series, attempt)
        if plain_norm:
            system = System(self.model, series.space, L2, self.real, self.times)
            return Start(planner, series, system, "tested in H1, the run missed its tolerance")
        return Start(planner, series, *self._system(series))

    def _in_pieces(self, planner: Planner, series: Series, attempt: int) -> Start:
        """The start in a space with pieces, where the data may not fit the joints or the edges."""
        norm, space = self.settings.norm, series.space
        system = System(self.model, space, norm or L2, self.real, self.times)
        given, taken = fitted(space, series.coefficients), self.initial_state(system, series)
        *peaks, change = heights(
            space, given / self._units, taken / self._units, (given - taken) / self._units
        )
        series = series._replace(misfit=series.misfit + change / (max(peaks) or 1.0))
        if self._layers and series.misfit > _ROUGH * self.tolerance:
            series = series._replace(rough_part=np.zeros_like(taken))
        planner = self._layered(planner, attempt) if self._layers.recur else planner
        reason = "as asked" if norm else "pieces are joined in H1, and tested in L2"
        return Start(planner, series, system, reason, self._layers.transients(attempt))

    def initial_state(self, system: System, series: Series) -> Array:
        """In a space with pieces: the nearest state to the data that meets its constraints."""
        return system.admitted(fitted(system.space, series.coefficients), self.model.start)

    def _system(self, series: Series) -> tuple[System, str]:
        """The Galerkin system of the first space, and why its norm is the run's."""
        model, norm = self.model, self.settings.norm
        jumps = series.misfit > _JUMPY and self.data.jumps()
        if not norm and registry.needs_mesh(self.settings):
            return System(model, series.space, L2, self.real, self.times), "the method works in it"
        if not norm:
            return default_system(model, series.space, self.real, self.times, self.duration, jumps)
        if jumps and any(weight != ZERO for weight in norm.weights[1:]):
            raise InputError(
                f"the initial value jumps, so its {norm.name} norm is infinite.",
                "Use `norm: L2`, or leave the norm out.",
                "norm",
            )
        system = System(model, series.space, norm, self.real, self.times)
        require_suitable(system, self.duration)
        return system, "as asked"

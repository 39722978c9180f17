"""The start of a run: finding the data, refusing what cannot be solved, choosing basis and norm."""

from functools import cached_property

import numpy as np

from sobspec._accuracy.budget import local_level
from sobspec._adaptation import anchors
from sobspec._adaptation.data import Data, Series
from sobspec._adaptation.planner import Planner
from sobspec._arrays import Array
from sobspec._equations.algebra import ZERO, is_nonlocal, multiply
from sobspec._equations.known import at_zero
from sobspec._equations.model import Model
from sobspec._equations.posed import damps, ill_posed, require_integrable, sample_points
from sobspec._equations.problem import Problem
from sobspec._equations.pulses import breaks
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._equations.survey import Survey, at_time
from sobspec._errors import InputError
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.choice import default_system, require_suitable
from sobspec._galerkin.memory import require_memory
from sobspec._galerkin.norms import H1
from sobspec._galerkin.system import System

_SOURCE_TIMES = 17


class Setup:
    """What all attempts at one run share."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, self.tolerance = settings, settings.tolerance or DEFAULT_TOLERANCE
        self.model = model = Model(problem, settings.times[0], settings.times[-1])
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
        for name, integrand in settings.integrals.items():
            if (known := at_zero(integrand)) != ZERO and not is_nonlocal(known):
                Survey([at_time(known, model.start)], model.coordinates, f"integrals.{name}")
        self.data, self._units = self._find_initial(
            [at_time(n, model.start) for n in problem.initial]
        )
        self.peak = self.data.survey.peak * float(self._units.max())
        if not (self.data.profiles or model.sources):
            raise InputError(
                "the initial value vanishes wherever it was sampled, and there is no source.",
                "Check its formula. A callable with a very narrow bump far from 0 is better "
                "written as an expression, whose structure shows where to look.",
                "initial",
            )
        require_integrable(model, settings.times[-1])
        waves = any(axis.carrier for axis in settings.basis)
        self.real = self.data.survey.real and model.real and not waves
        self.planner = Planner(model, settings, settings.norm or H1, self.real)
        if all(axis.size for axis in settings.basis):
            require_memory(model, self.planner.default_space(), ((settings.order or 12) + 1) // 2)
        self.level = local_level(self.tolerance, len(model.coordinates))
        self.direct = self.data.fit(self.planner, self.level)
        self.breaks = self._inspect()
        self.sources = None
        if model.sources or any(link.op == "function" for link in model.links):
            span = (*self.times, settings.times[-1])
            held = anchors.sources(model, self.times) + anchors.gains(
                model, self.direct.space, span
            )
            self.sources = anchors.anchor(self.planner, held, self.level)
            if self.sources:
                self.direct = self.data.fit(self.planner, self.level)

    def _find_initial(self, nodes: list[Node]) -> tuple[Data, Array]:
        """The initial values, each in units of its own size, and those units."""
        coordinates = self.model.coordinates
        keys = (
            [f"initial.{name}" for name in self.model.unknowns] if len(nodes) > 1 else ["initial"]
        )
        surveys = [Survey([node], coordinates, key) for node, key in zip(nodes, keys, strict=True)]
        for survey in surveys:
            if survey.peak and not 1e-250 < survey.peak < 1e140:
                raise InputError(
                    f"values of size {survey.peak:.0e} are too near the limits of floating point.",
                    "Rescale the unknown.",
                    survey.key,
                )
        if len(nodes) == 1:
            return Data(surveys[0]), np.ones(())
        peaks = np.array([survey.peak for survey in surveys])
        units = np.where(peaks > 0, peaks, peaks.max() or 1.0)
        scaled = [multiply(number(1 / unit), node) for unit, node in zip(units, nodes, strict=True)]
        return Data(Survey(scaled, coordinates, "initial")), units.reshape(
            -1, *[1] * len(coordinates)
        )

    def _inspect(self) -> Array:
        model, end = self.model, self.settings.times[-1]
        if (where := ill_posed(model, self.direct.space, end)) is not None:
            raise InputError(
                f"the equation is ill-posed{where}: the shorter a wave, the faster it grows, "
                "without bound, as in the backward heat equation.",
                "Check the sign of the highest derivative, or add dissipation of higher order.",
                "equation",
            )
        if not model.depends_on_time:
            return np.empty(0)
        return breaks(model, sample_points(self.direct.space), end)

    @cached_property
    def times(self) -> tuple[float, ...]:
        """Times that between them show all that the known functions do."""
        start, end = self.settings.times[0], self.settings.times[-1]
        if not self.model.depends_on_time:
            return (start,)
        edges = np.concatenate([[start], self.breaks, [end]])
        middles = (0.6 * edges[1:] + 0.4 * edges[:-1])[:: 1 + len(edges) // _SOURCE_TIMES]
        return tuple(map(float, np.union1d(np.linspace(start, end, _SOURCE_TIMES), middles)))

    def series(self, level: float, attempt: int, smooth: bool) -> Series:
        """The initial value: smoothed, if no basis holds it and that is allowed."""
        series = self.direct
        if series.misfit > self.tolerance / 3 and smooth and damps(self.model):
            series = self.data.smoothed(self.planner, level, attempt) or series
        elif level < self.level and series.misfit < 30 * self.level:
            series = self.data.fit(self.planner, level)
        doubt = None if series.doubt is None else series.doubt * self._units
        return series._replace(coefficients=series.coefficients * self._units, doubt=doubt)

    def system(self, series: Series) -> tuple[System, str]:
        """The Galerkin system of the first space, and why its norm is the run's."""
        model, settings = self.model, self.settings
        duration = settings.times[-1] - settings.times[0]
        jumps = series.misfit > 1e-4 and self.data.jumps()
        if settings.norm:
            if jumps and any(weight != ZERO for weight in settings.norm.weights[1:]):
                raise InputError(
                    f"the initial value jumps, so its {settings.norm.name} norm is infinite.",
                    "Use `norm: L2`, or leave the norm out.",
                    "norm",
                )
            system = System(model, series.space, settings.norm, self.real, self.times)
            require_suitable(system, duration)
            return system, "as asked"
        return default_system(model, series.space, self.real, self.times, duration, jumps)

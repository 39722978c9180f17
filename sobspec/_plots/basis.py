"""The first functions of a basis."""

from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from sobspec._arrays import Array
from sobspec._plots import style

_SHOWN = 6


class Basis(Protocol):
    """What a figure needs of `sobspec.Basis`."""

    @property
    def b(self) -> Array: ...
    @property
    def indices(self) -> Array: ...
    @property
    def center(self) -> float: ...
    def __call__(self, x: Array, /) -> Any: ...


def _window(basis: Basis, columns: Array) -> Array:
    """Points over the part of the line that holds most of the chosen functions."""
    y = np.sinh(np.linspace(-10, 10, 801)) / (10 * np.abs(basis.b[columns]).max())
    heights = np.abs(basis(basis.center + y)[:, columns])
    large = y[(heights > 0.45 * heights.max(axis=0)).any(axis=1)]
    margin = 0.7 * (large[-1] - large[0])
    return np.linspace(large[0] - margin, large[-1] + margin, 801) + basis.center


def basis_figure(basis: Basis, x: Array | None) -> Figure:
    columns = np.sort(np.argsort(np.abs(basis.indices + 0.25))[:_SHOWN])
    x = _window(basis, columns) if x is None else x
    values, figure = basis(x)[:, columns], style.page()
    across = min(len(columns), 3)
    grid = style.panels(figure, -(-len(columns) // 3), across, 1.6, sharex=True)
    for axes, n, function in zip(grid.flat, basis.indices[columns], values.T, strict=False):
        axes.axhline(0, color="0.8", linewidth=0.6)
        real = "real part" if function.dtype.kind == "c" else None
        axes.plot(x, function.real, color=style.COLORS[0], linewidth=1.2, gid=real, zorder=3)
        if real:
            axes.plot(x, function.imag, color=style.COLORS[1], linewidth=1, gid="imaginary part")
            axes.plot(x, np.abs(function), color="0.2", linewidth=0.8, gid="modulus")
        axes.set_title(rf"$\varphi_{{{n}}}$", fontsize=10, pad=3)
        axes.margins(x=0)
    for axes in grid.flat[len(columns) :]:
        axes.set_visible(False)
    for axes in grid[-1]:
        axes.set_xlabel("$x$")
    style.legend_below(figure)
    figure.suptitle(style.plain(repr(basis), 100), fontsize=9)
    return figure

"""Redraw the eight figures of Iserles and Webb's paper, and the gallery of docs/bases.md.

Usage: python docs/figures/paper_figures.py [DIRECTORY]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from sobspec import Basis

GALLERY = {
    "hermite": {},
    "laguerre": {},
    "shifted_hermite": {"rho": 1},
    "hermite_infinity": {"sigma": 0.5},
    "bilateral_laguerre": {},
    "legendre": {},
    "ultraspherical": {"alpha": 1},
    "chebyshev": {},
    "custom": {"weight": "exp(-xi^4)", "phase": "xi^3"},
}


def draw(title, x, curves, degrees=range(6), symbol=r"\varphi", variable="x"):
    """One panel for each degree. `curves` maps labels to arrays (len(x), 6), lightest first."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    grid = figure.subplots(2, len(degrees) // 2, sharex=True)
    shades = colormaps["Blues"](np.linspace(1, 0.45, len(curves))[::-1])
    for axes, n in zip(grid.flat, degrees, strict=True):
        axes.axhline(0, color="0.85", linewidth=0.6)
        for (label, values), shade in zip(curves.items(), shades, strict=True):
            axes.plot(x, values[:, n], color=shade, linewidth=1.1, label=label)
        axes.set_title(f"${symbol}_{n}$", fontsize=10, pad=3)
        axes.tick_params(labelsize=8)
        axes.margins(x=0)
    for axes in grid[-1]:
        axes.set_xlabel(f"${variable}$")
    figure.suptitle(title, fontsize=10)
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5, fontsize=9, frameon=False)
    return figure


def cascade(family, x, orders, **options):
    return {f"$s = {s}$": Basis(family, 6, norm=f"H{s}", **options)(x) for s in orders}


def paper():
    """The figures, in the paper's order."""
    x, wide, xi = np.linspace(-7, 7, 500), np.linspace(-25, 25, 700), np.linspace(-2.5, 2.5, 300)
    curves = cascade("hermite", x, (0, 1), kind="first")
    yield "hermite_first_kind", draw("Hermite, first kind", x, curves)

    curves = {f"$s = {s}$": Basis("hermite", 6, norm=f"H{s}").polynomials(xi) for s in range(5)}
    title = "Polynomials of the Hermite cascade of the second kind"
    yield "hermite_polynomials", draw(title, xi, curves, range(2, 6), "p", r"\xi")

    curves = cascade("hermite", x, (0, 1))
    same_weight = Basis("custom", 6, norm="L2", weight="(1 + xi^2)*exp(-xi^2)")
    curves = {r"$L^2$, weight $(1 + \xi^2)\exp(-\xi^2)$": same_weight(x), **curves}
    yield "hermite_second_kind", draw("Hermite, second kind", x, curves)

    curves = {
        rf"$\sigma = {s}$": Basis("hermite_infinity", 6, sigma=s)(x) for s in (0.25, 0.5, 0.75)
    }
    yield "hermite_infinity", draw(r"Hermite, $H^\infty$", x, curves)

    curves = cascade("legendre", wide, (1,), kind="first")
    yield "legendre_first_kind", draw("Legendre, first kind", wide, curves)

    curves = cascade("legendre", wide, (0, 1, 2))
    yield "legendre_second_kind", draw("Legendre, second kind", wide, curves)

    curves = cascade("ultraspherical", wide, (0, 1, 2, 3), alpha=1)
    yield "ultraspherical", draw(r"Ultraspherical, second kind, weight $1 - \xi^2$", wide, curves)

    values = Basis("shifted_hermite", 6, kind="first", rho=1)(x)
    curves = {"real part": values.real, "modulus": np.abs(values)}
    yield "shifted_hermite", draw(r"Shifted Hermite, first kind, $\rho = 1$, $s = 1$", x, curves)


def main(directory):
    directory.mkdir(parents=True, exist_ok=True)
    figures = {f"paper_{k}_{name}": figure for k, (name, figure) in enumerate(paper(), 1)}
    for family, options in GALLERY.items():
        figures[f"basis_{family}"] = Basis(family, 6, **options).plot()
    for name, figure in figures.items():
        figure.savefig(directory / f"{name}.png", dpi=150 if name.startswith("paper") else 75)
        print(f"wrote {directory / name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))

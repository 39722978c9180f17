"""Redraw the pictures of the README, the tutorial and the gallery from configs/.

Usage: python docs/figures/gallery.py [-o DIRECTORY] [NAME ...]
"""

import argparse
import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image
from ruamel.yaml import YAML

import sobspec

ROOT = Path(__file__).resolve().parents[2]
BLUE, RED = "#0072b2", "#d55e00"

# Snapshots beside the whole history, over this range of x.
HISTORIES = {
    "fokker_planck": (-4, 4),
    "diffusion": (-6, 8),
    "schrodinger": (-1.8, 1.8),
    "nls_collision": (-9, 9),
    "gross_pitaevskii": (-5.5, 5.5),
    "kdv": (-6, 18),
    "burgers": (-3, 5),
    "bistable_front": (-8, 50),
    "square_barrier": (-17, 17),
    "first_passage": (0, 8),
    "black_scholes": (-2, 1),
    "dark_soliton": (-5, 11),
    "benjamin_ono": (-6, 11),
    "fractional_heat": (-12, 12),
    "aggregation": (-5, 5),
    "raman_pulse": (-5, 8),
    "double_well": (-2, 2),
    "driven_oscillator": (-8, 8),
    "tunnelling": (-17, 17),
    "wave": (-10.5, 8),
}
# Of the unknown, the coordinate and the evolution variable, if they are not u, x and t.
LETTERS = {"double_well": "pxt", "first_passage": "pxt", "aggregation": "pxt", "raman_pulse": "Atz"}
# One of the plots that `sobspec run` draws.
PLOTS = {
    "pinned": "spectrum",
    "diffusion_weighted": "norms",
    "schrodinger_energy": "norms",
    "quartic_oscillator": "eigenfunctions",
    "hydrogen": "eigenfunctions",
    "schrodinger_newton": "eigenfunctions",
    "double_well_steady": "snapshots",
    "vortex": "eigenfunctions",
    "townes": "snapshots",
    "front_speed": "snapshots",
    "driven_soliton_fold": "branch",
    "condensate_modes": None,
    "kramers": "snapshots",
    "kramers_double_well": "snapshots",
    "rotating_condensate": "snapshots",
    "wave_packet_3d": "snapshots",
}


def config(name):
    return ROOT / "configs" / f"{name}.yaml"


def two_panels():
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    return figure, *figure.subplots(1, 2)


def sample(solution, x, name):
    """The first unknown as (t, x), or its modulus if it is complex."""
    u = np.array([np.atleast_2d(state(x))[0] for state in solution])
    return (abs(u), f"|{name}|") if np.iscomplexobj(u) else (u, name)


def snapshots(axes, solution, span, count, names="uxt"):
    unknown, place, time = names
    x = np.linspace(*span, 600)
    u, label = sample(solution, x, unknown)
    numbers = np.linspace(0, len(u) - 1, count).round().astype(int)
    for k, color in zip(numbers, colormaps["viridis"](np.linspace(0.85, 0, count)), strict=True):
        axes.plot(x, u[k], color=color, label=f"{time} = {solution.t[k]:.3g}")
    axes.set(xlabel=place, ylabel=label, xlim=span)


def history(name):
    solution, span = sobspec.run(config(name)), HISTORIES[name]
    figure, left, right = two_panels()
    unknown, place, time = names = LETTERS.get(name, "uxt")
    snapshots(left, solution, span, 3, names)
    left.set_ylim(top=1.2 * left.get_ylim()[1])
    left.legend(frameon=False, fontsize=9, ncols=3, loc="upper center", columnspacing=1)
    x = np.linspace(*span, 400)
    u, label = sample(solution, x, unknown)
    image = right.pcolormesh(x, solution.t, u, cmap="magma_r", vmin=0, shading="gouraud")
    right.set(xlabel=place, ylabel=time)
    figure.colorbar(image, label=label)
    return figure


def decay(name):
    solution = sobspec.run(config(name))
    figure, left, right = two_panels()
    snapshots(left, solution, (-6, 12), 6)
    left.set_title("$u_t = u_{xx} - (xu)_x$ on the whole line", fontsize=10)
    left.legend(frameon=False, fontsize=9)
    t, norm, rate = solution.t, solution.norms["H1"], solution.equation_growth_rate
    right.plot(
        t, norm[0] * np.exp(rate * t), "k--", label=f"the equation's bound, $e^{{{rate:g}t}}$"
    )
    right.plot(t, norm, color=BLUE, linewidth=2, label="computed")
    right.set(xlabel="t", ylabel="$H^1$ norm", xlim=t[[0, -1]], ylim=(0, None))
    right.set_title("The norm decays as the equation's must", fontsize=10)
    right.legend(frameon=False, fontsize=9, loc="lower left")
    return figure


def two_norms(name):
    figure = Figure(figsize=(7, 2.9), layout="constrained")
    axes, settings = figure.subplots(), YAML(typ="safe").load(config(name))
    for norm, color in (("L2", RED), ("H1", BLUE)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sobspec.AccuracyWarning)
            solution = sobspec.run(settings | {"norm": norm})
        label = f"tested in ${norm[0]}^{norm[1]}$"
        axes.plot(solution.t, solution.norms["H1"], color=color, linewidth=2, label=label)
    axes.set(xlabel="t", ylabel="$H^1$ norm", xlim=solution.t[[0, -1]], ylim=(0, None))
    axes.legend(frameon=False, loc="lower left")
    return figure


def plot(name):
    return sobspec.run(config(name)).plot(PLOTS[name])


def error_bound(name):
    return sobspec.run(config("ornstein_uhlenbeck")).plot("error")


def save(figure, path):
    """With a palette, which makes the file much smaller."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    image = Image.open(buffer).convert("RGB")
    image.quantize(256, Image.Quantize.MEDIANCUT).save(path, optimize=True)
    print(f"wrote {path}")


DRAWINGS = {"ornstein_uhlenbeck": decay, "ornstein_uhlenbeck_l2": two_norms}
DRAWINGS |= dict.fromkeys(HISTORIES, history) | dict.fromkeys(PLOTS, plot)
DRAWINGS["error_bound"] = error_bound

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default all")
    parser.add_argument("-o", type=Path, default=ROOT / "docs/images", metavar="DIRECTORY")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(DRAWINGS):
        parser.error(f"no picture is called {min(unknown)}; choose from {', '.join(DRAWINGS)}")
    arguments.o.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or DRAWINGS:
        save(DRAWINGS[name](name), arguments.o / f"{name}.png")

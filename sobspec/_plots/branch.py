"""The bifurcation diagram of a branch, and the spectra of linearisations."""

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import Array
from sobspec._files.record import Record
from sobspec._plots import style

_PANELS = 3
_CONSTANT = 1e-6  # a quantity that varies by less than this share of itself makes no diagram
_STYLES = {True: ("stable", "-", style.COLORS[0]), False: ("unstable", "--", style.COLORS[1])}


def diagram(figure: FigureBase, record: Record) -> None:
    """The free parameters, the user's integrals and the norm, against the parameter followed."""
    *free, followed = record.varied
    measures = record.measures
    own = [name for name in record.header.config.get("integrals", ()) if name in measures]
    shown = {style.plain(name): measures[name].real for name in (*free, *own)}
    shown[f"{style.norm_name('L2')} norm"] = measures["norm_L2"]
    varying = [name for name, y in shown.items() if np.ptp(y) > _CONSTANT * np.abs(y).max()]
    labels = varying[:_PANELS] or list(shown)[-1:]
    rows = style.panels(figure, len(labels), 1, 2.9 if len(labels) == 1 else 2.1, sharex=True)[:, 0]
    x, folds = measures[followed], measures["fold"] > 0
    for axes, label in zip(rows, labels, strict=True):
        y = shown[label]
        for stable, points in _stretches(measures["stable"] > 0, folds):
            name, dashes, color = _STYLES[stable]
            along = np.arange(len(x))
            xs, ys = np.interp(points, along, x), np.interp(points, along, y)
            axes.plot(xs, ys, dashes, color=color, lw=1.6, gid=name)
        axes.plot(x, y, ".", color="0.3", ms=2.5)
        if folds.any():
            axes.plot(x[folds], y[folds], "o", color="black", mfc="white", ms=6, gid="fold")
        axes.set_ylabel(label)
    style.legend_beside(rows[0])
    rows[-1].set_xlabel(style.plain(followed))


def _stretches(stable: Array, folds: Array) -> list[tuple[bool, list[float]]]:
    """The numbers of the points on each stretch. One ends at a fold, or else between two points."""
    stretches: list[tuple[bool, list[float]]] = [(bool(stable[0]), [0.0])]
    for k in range(1, len(stable)):
        if not folds[k] and stable[k] != stretches[-1][0]:
            joint = k - 1 if folds[k - 1] else k - 0.5
            stretches[-1][1].append(joint)
            stretches.append((bool(stable[k]), [joint]))
        stretches[-1][1].append(k)
    return stretches


def spectra(figure: FigureBase, record: Record) -> None:
    """The eigenvalues along a branch: their real parts, and their imaginary parts if any."""
    values, followed = record.report.eigenvalues, record.varied[-1]
    assert values is not None
    parts = {"Re λ": values.real}
    if np.nan_to_num(values.imag).any():
        parts["Im λ"] = np.where(np.isnan(values), np.nan, values.imag)
    rows = style.panels(figure, len(parts), 1, 2.1, sharex=True)[:, 0]
    for axes, (label, part) in zip(rows, parts.items(), strict=True):
        axes.axhline(0, color="0.7", lw=0.6)
        axes.plot(record.measures[followed], part, ".", color=style.COLORS[0], ms=4)
        axes.set_ylabel(label)
    rows[-1].set_xlabel(style.plain(followed))

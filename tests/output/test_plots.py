"""What a journal asks of a figure."""

import io

import matplotlib
import numpy as np
import pytest

import sobspec
from sobspec._plots import filling
from sobspec._sweep import cases, charts, table


def texts(figure):
    return {text.get_text() for text in figure.findobj(matplotlib.text.Text)}


def legend_overlaps(figure):
    """For each legend and each panel, whether they overlap."""
    figure.draw_without_rendering()
    legends = [legend.get_window_extent() for legend in figure.findobj(matplotlib.legend.Legend)]
    return [box.padded(-1).overlaps(axes.bbox) for box in legends for axes in figure.axes]


def test_norms_are_typeset_in_truetype_and_no_legend_covers_a_panel():
    figure, pdf = sobspec.run("heat.yaml").plot(), io.BytesIO()
    assert {"$H^{1}$ norm", "$L^{2}$ norm"} <= texts(figure)
    assert set(legend_overlaps(figure)) == {False}
    figure.savefig(pdf, format="pdf")
    assert b"/CIDFontType2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert matplotlib.rcParams["pdf.fonttype"] == matplotlib.rcParamsDefault["pdf.fonttype"]


def test_complex_eigenfunctions_are_labelled():
    figure = sobspec.eigen(sobspec.Problem("E*w = -w_xx + (x^2 + i*x)*w"), 2).plot()
    assert {"E$_{0}$ = 1.25", "E$_{1}$ = 3.25", "w", "Re w", "Im w"} <= texts(figure)
    assert set(legend_overlaps(figure)) == {False}


@pytest.mark.parametrize(
    "exact",
    [lambda x, t: np.exp(-((x - 30 * t) ** 2)), lambda x, t: np.exp(-(x**2) / (1 + t)) * (1 - t)],
    ids=["faster than its width", "in place"],
)
def test_a_space_time_picture_is_right_between_saved_times(exact):
    x, t = np.linspace(-5, 35, 801), np.linspace(0, 1, 6)
    fine, values = filling.fill(x, t, exact(x, t[:, None]))
    assert len(fine) > 500 and abs(values - exact(x, fine[:, None])).max() < 0.01


def test_failed_cases_are_marked(scratch):
    plan = cases.plan("heat.yaml", [], ["parameters.a=1,2,3"])
    good = {"status": "complete", "succeeded": True, "resolved": True, "measures": {"mass": 5.0}}
    rows = [good, good | {"succeeded": False}, table.refused("no")]
    (axes,) = charts.summary(table.Table(plan, rows, scratch)).axes
    marks = {line.get_label(): line.get_xdata().tolist() for line in axes.lines[1:]}
    assert marks == {"failed, or missed its tolerance": [2], "failed, with no value": [3]}

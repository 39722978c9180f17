"""The plot of compare.py: time against error, with a panel for each workload."""

from peers.workloads import END, GOAL
from ratios import AUTOMATIC, HAND, NAMES, best

STYLES = {
    HAND: {"color": "#0072b2", "marker": "o", "linewidth": 2},
    AUTOMATIC: {"color": "#0072b2", "marker": "o", "linestyle": "--", "markerfacecolor": "white"},
    "numpy": {"color": "#333333", "marker": "s"},
    "shenfun": {"color": "#009e73", "marker": "^"},
    "dedalus": {"color": "#d55e00", "marker": "D"},
    "pypde": {"color": "#cc79a7", "marker": "v"},
}


def draw(results, path):
    from matplotlib.figure import Figure
    from PIL import Image

    workloads = [w for w in END if any(best(results, w, solver) for solver in STYLES)]
    columns = min(len(workloads), 5)
    rows = -(-len(workloads) // columns)
    figure = Figure(figsize=(max(2.3 * columns, 8), 2.9 * rows + 0.5), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    lines = {}
    for panel, workload in zip(panels, workloads, strict=False):
        for solver, style in STYLES.items():
            if result := best(results, workload, solver):
                points = [(error, 1e3 * time) for error, time in result["curve"] if error < 0.1]
                if points:
                    [lines[solver]] = panel.loglog(*zip(*points, strict=True), ms=4, **style)
        panel.axvline(GOAL, color="0.7", linewidth=0.8, zorder=0)
        panel.grid(axis="y", color="0.92")
        panel.set(title=workload, xlim=(1e-2, 1e-15), xticks=[1e-4, 1e-8, 1e-12])
    for panel in panels[len(workloads) :]:
        panel.remove()
    figure.supxlabel("error", fontsize="medium")
    figure.supylabel("CPU time (ms)", fontsize="medium")
    shown = {NAMES[solver]: lines[solver] for solver in STYLES if solver in lines}
    figure.legend(shown.values(), shown, loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)

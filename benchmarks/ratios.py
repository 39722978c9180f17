"""The tables of compare.py. A result that misses the error takes no part in a ratio."""

from statistics import geometric_mean

from harness import figure, table, verdict
from peers.workloads import END, GOAL

HAND, AUTOMATIC = "sobspec/by_hand", "sobspec/automatic"
NAMES = {
    HAND: "sobspec by hand",
    AUTOMATIC: "sobspec, tolerance only",
    "numpy": "NumPy",
    "shenfun": "shenfun",
    "dedalus": "Dedalus",
    "pypde": "py-pde",
}
LINE = ("W1", "W2", "W3", "W4", "W5")
# Our mode, the peer, the workloads (a tuple among them is averaged), and the least speed-up
TARGETS = [
    (HAND, "shenfun", LINE, 1),
    (HAND, "dedalus", LINE, 10),
    (HAND, "numpy", [LINE[:4]], 1 / 3),
    (HAND, "numpy", ["W5"], 1),
    (HAND, "numpy", ["W6"], 5),
    (AUTOMATIC, "dedalus", LINE, 1),
    (HAND, "numpy", ["W7", "W8"], 10),
    (HAND, "dedalus", ["Kramers", "GP"], 10),
    (HAND, "numpy", ["Kramers", "GP"], 1 / 2),
]


def best(results, workload, solver):
    """The solver's fastest result that is accurate enough, or else its fastest, or None."""
    found = [r for key, r in results.items() if key.startswith(f"{workload}/{solver}")]
    return min(found, key=lambda r: (r["error"] > GOAL, r["seconds"]), default=None)


def cell(result):
    if result is None:
        return "–"
    text = f"{figure(1e3 * result['seconds'])} ({figure(1e3 * result['first'])})"
    text += " †" if result["warns"] else ""
    return text + (f" **error {result['error']:.1e}**" if result["error"] > GOAL else "")


def speed_up(results, workloads, ours, peer):
    pairs = [[best(results, w, solver) for solver in (ours, peer)] for w in workloads]
    if all(r and r["error"] <= GOAL for pair in pairs for r in pair):
        return geometric_mean(theirs["seconds"] / mine["seconds"] for mine, theirs in pairs)
    return None


def targets(results):
    for ours, peer, groups, least in TARGETS:
        found = {}
        for group in groups:
            single = isinstance(group, str)
            label = group if single else f"{group[0]}–{group[-1]} (geometric mean)"
            found[label] = speed_up(results, [group] if single else group, ours, peer)
        if any(found.values()):
            missed = [label for label, ratio in found.items() if ratio and ratio < least]
            outcome = verdict(not missed) + (f" on {', '.join(missed)}" if missed else "")
            yield (
                NAMES[ours],
                NAMES[peer],
                ", ".join(f"{label}: {figure(r) if r else '–'}" for label, r in found.items()),
                f"{least:.2g}",
                outcome if missed or all(found.values()) else "incomplete",
            )


def report(results):
    versions = {
        NAMES[solver]: r["version"]
        for key, r in results.items()
        if (solver := key.split("/")[1]) not in ("sobspec", "numpy")
    }
    print(", ".join(map(" ".join, versions.items())) + "." * bool(versions), end="\n\n")
    solvers = [s for s in NAMES if any(best(results, w, s) for w in END)]
    workloads = [w for w in END if any(best(results, w, s) for s in solvers)]
    table(
        ["ms (first call)", *(NAMES[s] for s in solvers)],
        [[w, *(cell(best(results, w, s)) for s in solvers)] for w in workloads],
    )
    if any(r["warns"] for r in results.values()):
        print("† Warns that its basis is too small for 1e-8 over the whole line.\n")
    if box := results.get("W8/numpy/fourier_exact"):
        print(f"On a box instead of a mapped grid, NumPy takes {cell(box)} ms for W8.\n")
    table(["Mode", "Against", "Their time over ours", "Target", ""], targets(results))
    print("<details><summary>Errors and parameters</summary>\n")
    table(
        ["Case", "ms", "Error", "Parameters"],
        [
            [
                key,
                figure(1e3 * r["seconds"]),
                f"{r['error']:.1e}",
                ", ".join(f"{name} {value}" for name, value in r["parameters"].items()),
            ]
            for key, r in results.items()
        ],
    )
    print("</details>")

"""The tables of compare.py. A result that misses the error takes no part in a ratio."""

from harness import figure, table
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


def speed_up(results, workload, ours, peer):
    mine, theirs = (best(results, workload, solver) for solver in (ours, peer))
    accurate = all(r and r["error"] <= GOAL for r in (mine, theirs))
    return figure(theirs["seconds"] / mine["seconds"]) if accurate else "–"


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
    table(
        ["Their time over ours", "Against", *workloads],
        [
            [NAMES[ours], NAMES[peer], *(speed_up(results, w, ours, peer) for w in workloads)]
            for ours in solvers
            for peer in solvers
            if ours in (HAND, AUTOMATIC) and peer not in (HAND, AUTOMATIC)
        ],
    )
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

"""The CPU time of each shipped configuration, here and in another checkout, as a table.

    git worktree add ../before COMMIT && python benchmarks/gallery_times.py ../before

Each checkout solves the older one's configurations into a temporary file, with no plots. The two
take turns, so that a busy machine slows both alike, and the best of the rounds counts.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from harness import ENVIRONMENT, ROOT, figure, hardware, table

# Reads the path of a configuration from each line, and prints the seconds that it took.
WORKER = """
import sys, tempfile, time, warnings
from pathlib import Path
import sobspec
assert Path(sobspec.__file__).parents[1] == Path.cwd(), sobspec.__file__
warnings.simplefilter("ignore", sobspec.AccuracyWarning)
for line in sys.stdin:
    with tempfile.TemporaryDirectory() as directory:
        began = time.process_time()
        solution = sobspec.run(line.strip(), output=Path(directory, "result.h5"))
        print(time.process_time() - began, solution.resolved, flush=True)
"""


def start(checkout):
    """A process that has the sobspec of this checkout."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = ENVIRONMENT | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=checkout, env=environment, **pipes)


def run(worker, config):
    """The seconds, and whether the run was resolved."""
    print(config, file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline().split()):
        sys.exit(f"{config.name} did not run to its end.")
    return float(answer[0]), answer[1] == "True"


def row(name, ours, theirs, remark=""):
    return name, figure(1e3 * ours), figure(1e3 * theirs), f"{ours / theirs:.2f}{remark}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="default: all")
    parser.add_argument("--rounds", type=int, default=3, help="default: 3")
    options = parser.parse_args()
    if not (options.other / "sobspec").is_dir():
        parser.error(f"{options.other} is no checkout of sobspec")
    shipped = {path.stem: path.resolve() for path in sorted(options.other.glob("configs/*.yaml"))}
    rows, best = [], []
    with start(ROOT) as here, start(options.other.resolve()) as there:
        for name in options.only or shipped:
            rounds = [
                [run(worker, shipped[name]) for worker in (here, there)]
                for _ in range(options.rounds)
            ]
            (ours, resolved), (theirs, _) = map(min, zip(*rounds, strict=True))
            best.append((ours, theirs))
            rows.append(row(name, ours, theirs, "" if resolved else " (not resolved)"))
    rows.append(row("**all**", *map(sum, zip(*best, strict=True))))
    print(hardware(), end="\n\n")
    table(["Configuration", "ms here", "ms there", "Ratio"], rows)


if __name__ == "__main__":
    main()

"""Wall time of short commands against bare imports, as a table: python benchmarks/startup.py"""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time

from harness import ENVIRONMENT, ROOT, figure, hardware, table

ROUNDS = 15
RUN = ["run", "ornstein_uhlenbeck.yaml", "--no-plots", "--overwrite"]
# Our arguments, and the imports to compare with
PAIRS = [(["--help"], "import numpy"), (RUN, "import scipy.linalg, h5py")]


def main():
    script = shutil.which("sobspec", path=sysconfig.get_path("scripts"))
    launcher = [script] if script else [sys.executable, "-m", "sobspec"]
    rows = []
    with tempfile.TemporaryDirectory() as directory:
        shutil.copy(ROOT / "configs" / RUN[1], directory)
        # The first round compiles the bytecode of both sides, as an installation would have.
        environment = ENVIRONMENT | {"PYTHONPYCACHEPREFIX": f"{directory}/bytecode"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)

        def seconds(command):
            start = time.perf_counter()
            subprocess.run(command, cwd=directory, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        for arguments, imports in PAIRS:
            commands = [*launcher, *arguments], [sys.executable, "-c", imports]
            rounds = [[seconds(command) for command in commands] for _ in range(ROUNDS)]
            ours, theirs = map(min, zip(*rounds, strict=True))
            rows.append(
                [
                    f"`sobspec {' '.join(arguments)}`",
                    figure(1e3 * ours),
                    f'`python -c "{imports}"`',
                    figure(1e3 * theirs),
                    figure(ours / theirs),
                ]
            )
    print(hardware(), end="\n\n")
    table(["Command", "ms", "Against", "ms", "Ratio"], rows)


if __name__ == "__main__":
    main()

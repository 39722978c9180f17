"""A case is "workload/solver/method", with the parameters that are stored for it."""

import json
import time
import warnings
from importlib import import_module
from pathlib import Path

from peers import workloads

STORE = Path(__file__).with_name("parameters.json")


def stored():
    return json.loads(STORE.read_text())


def store(key, parameters):
    lines = [f'  "{k}": {json.dumps(p)}' for k, p in (stored() | {key: parameters}).items()]
    STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


class Case:
    def __init__(self, key):
        self.workload, solver, method = key.split("/")
        self.module = import_module(f"peers.by_{solver}")
        self._solve = getattr(self.module, method)

    def measure(self, parameters, budget=0.0):
        """The error, and the least CPU time of as many calls as fit in `budget` seconds."""
        times, spent = [], 0.0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            while not times or spent < budget:
                start = time.process_time()
                values = self._solve(self.workload, **parameters)
                times.append(time.process_time() - start)
                spent += times[-1]
        return {
            "error": workloads.error(self.workload, values),
            "seconds": min(times),
            "warns": any(item.category.__name__ == "AccuracyWarning" for item in caught),
        }

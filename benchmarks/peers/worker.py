"""One case in a fresh process of its solver's interpreter: python -m peers.worker CASE

Each line of input is a request in JSON, and is answered with a line.
"""

import json
import sys

from peers import tuning
from peers.cases import Case, stored


def prepared(case, parameters, digits):
    """The trial runs also pay for compiling, for planning FFTs and for tables of a new size."""
    p = tuning.rescaled(case.workload, parameters, digits)
    for _ in range(5):
        if case.measure(p)["error"] < 10.0 ** (3 - digits) or "steps" not in p:
            break
        p = tuning.moved(p, "steps", 0.5)  # explicit terms may need more steps to be stable
    return p


def serve(key, answers):
    case, parameters = Case(key), stored()[key]
    for line in sys.stdin:
        request = json.loads(line)
        if "tune" in request:
            parameters = tuning.tune(case, parameters)
        p = prepared(case, parameters, request["digits"]) if "digits" in request else parameters
        answer = case.measure(p, request.get("budget", 0))
        answer |= {"parameters": p, "version": case.module.VERSION}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr  # solvers may print
    serve(sys.argv[1], answers)

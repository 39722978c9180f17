"""One case in a fresh process of its solver's interpreter: python -m peers.worker CASE

Each line of input is a request in JSON, and is answered with a line.
"""

import json
import sys

from peers import tuning
from peers.cases import Case, stored


def serve(key, answers):
    case, parameters = Case(key), stored()[key]
    for line in sys.stdin:
        request = json.loads(line)
        if "tune" in request:
            parameters = tuning.tune(case, parameters)
        p = parameters
        if "digits" in request:
            p = tuning.rescaled(case.workload, p, request["digits"])
            if key.split("/")[1] == "pypde":
                case.measure(p)  # compiles for the new grid
        answer = case.measure(p, request.get("budget", 0))
        answer |= {"parameters": p, "version": case.module.VERSION}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr  # solvers may print
    serve(sys.argv[1], answers)

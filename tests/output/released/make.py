"""How the files beside this one were made, with sobspec at commit b96c36d.

    cd EMPTY_DIRECTORY && PYTHONPATH=CHECKOUT_OF_b96c36d python PATH/make.py

They stand for the results that users have, so they are never made again with later code.
`values.json` has what that commit itself read from each of them.
"""

import json
import multiprocessing
import os
import signal
import warnings

import numpy as np

import sobspec

LINEAR = {
    "equation": "u_t = u_xx - dx(x*u)",
    "initial": "exp(-(x - 1)^2)",
    "norm": "H1",
    "integrals": {"mean": "x*u", "swell": "(1 + sin(4*t))*u"},
    "checks": {
        "H1": {"decays": 0.5},
        "mass": "conserved",
        "mean": [{"rate": "mean"}, {"conserved": 1.2}],  # drifts by more, but not in either half
        "swell": "decays",  # rises only in the first half
    },
}
KILLED = {
    "linear": LINEAR,
    "soliton": {
        "equation": "i*u_t = -u_xx/2 - abs(u)^2*u",
        "initial": "sech(x)*exp(i*x/2)",
        "tolerance": 1e-6,
        "checks": {"mass": "conserved"},
    },
    "system": {
        "equation": ["u_t = u_xx - u - 2*v", "v_t = v_xx - v + 2*u"],
        "initial": {"u": "exp(-x^2)", "v": "exp(-(x - 1)^2)"},
        "checks": {"L2": {"decays": 1}},
    },
    "box": {"equation": "u_t = u_xx", "initial": "where(abs(x) < 1, 1, 0)", "tolerance": 1e-6},
    "pinned": {
        "equation": "u_t = u_xx + dx(x*u)",
        "initial": "exp(-(x - 1)^2/2)",
        "basis": {"family": "hermite", "size": 40, "scale": 1, "center": 0},
        "time": {"end": 1, "step": 0.0125, "method": "gauss", "order": 6},
    },
    "plane": {
        "equation": "u_t = laplacian(u) - u_x",
        "coordinates": ["x", "y"],
        "initial": "exp(-x^2/4 - y^2/9)",
        "tolerance": 1e-5,
        "checks": {"mass": "conserved"},
    },
    "moving": {"equation": "u_t = u_xx - 30*u_x", "initial": "exp(-x^2)", "tolerance": 1e-7},
}
COMPLETE = {
    "evolution": LINEAR,
    "eigen": {"equation": "E*u = -u_xx + x^2*u", "eigen": {"count": 3}},
    "steady": {"equation": "p_t = dx(x*p) + p_xx", "steady": {"mass": 1}},
}
POINTS = np.array([-2.0, -0.3, 0.5, 1.7, 8.0, 15.0])


def run(name, config, callback=None):
    output = {"grid": {"points": 5}}
    if "initial" in config:
        config, output = {"time": {"end": 1}} | config, output | {"snapshots": 4}
    sobspec.run(config | {"output": output}, output=f"{name}.h5", callback=callback)


def die_after_half(state):
    if state.t > 0.5:
        os.kill(os.getpid(), signal.SIGKILL)


def read(name, config):
    solution = sobspec.load(f"{name}.h5")
    points = [POINTS.tolist()] * len(config.get("coordinates", "x"))
    values = np.array([state(*points) for state in solution])
    return {
        "status": solution.status,
        "t": solution.t.tolist(),
        "points": points,
        "real": values.real.tolist(),
        "imag": values.imag.tolist(),
        "errors": [state.error_estimate for state in solution],
        "measures": {k: v.tolist() for k, v in (solution.norms | solution.integrals).items()},
        "checks": {k: [v.passed, v.claim, v.detail] for k, v in solution.checks.items()},
        "norm": solution.norm,
        "growth_rate": solution.growth_rate,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
    for name, config in COMPLETE.items():
        run(name, config)
    for name, config in KILLED.items():
        child = multiprocessing.Process(target=run, args=(name, config, die_after_half))
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL
    with open("values.json", "w") as file:
        json.dump({name: read(name, config) for name, config in (COMPLETE | KILLED).items()}, file)

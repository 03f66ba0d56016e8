"""How often the allocation heuristic finds the optimum: `python -m tests.core.decisions.heuristic_study`."""

import numpy as np

from quaylife.core import run_job
from tests.core.decisions.exhaustive import frontier, random_problem

if __name__ == "__main__":
    shortfalls = []
    for seed in range(300):
        problem = random_problem(seed)
        result = run_job({"kind": "allocation", **problem})
        if result.method == "heuristic":
            shortfalls.append(frontier(**problem)[-1][1] - result.reliability)
    missed = np.count_nonzero(np.array(shortfalls) > 1e-12)
    print(f"{len(shortfalls)} heuristic results; {missed} missed the optimum, by at most {max(shortfalls):.2g} in R")

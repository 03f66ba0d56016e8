"""The peak memory of one process that simulates 10^8 lives of the terminal, beside that for 10^6."""

import json
import resource
import sys
import time
from importlib.resources import files

from quaylife.core.analyses.simulation import SimulationRequest, run

_MOST_MEGABYTES = 500


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    system = json.loads(files("quaylife.examples").joinpath("terminal.json").read_text("utf-8"))["system"]
    for samples in (10**6, 10**8):
        started = time.process_time()
        result = run(SimulationRequest(system=system, samples=samples, seed=1))
        verdicts = ", ".join(sorted({check.verdict for check in result.checks}))
        print(
            f"{samples:>12,} lives: {_peak_megabytes():.0f} MB at the peak, "
            f"{time.process_time() - started:.1f} s; checks: {verdicts}"
        )
    if _peak_megabytes() > _MOST_MEGABYTES:
        raise SystemExit(f"That is over {_MOST_MEGABYTES} MB.")


if __name__ == "__main__":
    main()

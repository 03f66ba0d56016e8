"""How the `reliability` job grows with the size of a system. Run it with `python -m benchmarks.growth`."""

import json
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks import workloads
from benchmarks.timing import median_seconds
from benchmarks.workloads import Document
from quaylife.core import run_job

TENFOLD = {
    "distinct units in parallel pairs": lambda n: workloads.pairs(n // 2),
    "distinct consecutive members": workloads.consecutive,
}
SINGLE = {
    "a million identical consecutive members, m = 3": workloads.identical("consecutive", 10**6, m=3),
    "the same, m = 50": workloads.identical("consecutive", 10**6, m=50),
    "a billion in series": workloads.identical("series", 10**9),
    "half of a billion": workloads.identical("k_of_n", 10**9, k=5 * 10**8),
    "a ladder of 100 rungs": workloads.ladder(100),
    "a 6 by 6 grid": workloads.grid(6, 6),
}


def request(system: Document) -> str:
    return json.dumps({"kind": "reliability", "system": system})


def analyse(text: str) -> None:
    run_job(json.loads(text))


def peak_megabytes(text: str) -> float:
    """Of a fresh process, with the interpreter and the libraries."""
    analyse(text)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    for name, build in TENFOLD.items():
        texts = request(build(10_000)), request(build(100_000))
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            peak = pool.submit(peak_megabytes, texts[1]).result()
        small, large = median_seconds(*(partial(analyse, text) for text in texts), rounds=5)
        print(f"{name}: 10,000 in {small:.2f} s, 100,000 in {large:.2f} s ({large / small:.1f} times), {peak:.0f} MB")
    for name, system in SINGLE.items():
        print(f"{name}: {1000 * median_seconds(partial(analyse, request(system)), rounds=3)[0]:.1f} ms")


if __name__ == "__main__":
    main()

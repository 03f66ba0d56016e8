"""From a log and a list of failures to the risk time of a conveyor line, by HTTP calls alone.

    python -m quaylife.examples.from_records http://127.0.0.1:8000

Both files are made up. The log was drawn from a semi-Markov process that is idle 42 % of the time, loads for 42 % and
stores for 15 %; the belts' lives from a Weibull law with the shape 2.5 and the scale 30,000 running hours.
"""

import os
import sys
from pathlib import Path
from typing import Any

import httpx

HERE = Path(__file__).parent


def answer(reply: httpx.Response) -> Any:
    if reply.is_error:
        raise SystemExit(reply.text)
    return reply.json()


def upload(client: httpx.Client, file: str, **options: str) -> Any:
    body = (HERE / file).read_bytes()
    return answer(client.post("/v1/datasets", params=options, content=body, headers={"Content-Type": "text/csv"}))["id"]


def compute(client: httpx.Client, **request: Any) -> Any:
    job = answer(client.post("/v1/jobs", params={"wait": 30}, json=request))
    while job["status"] in ("queued", "running"):
        job = answer(client.get(f"/v1/jobs/{job['id']}", params={"wait": 30}))
    if job["status"] != "succeeded":
        raise SystemExit(f"The {job['kind']} job ended {job['status']}: {job['error']}")
    return job["result"]


def conveyor_line(belt: Any) -> dict[str, Any]:
    """Storing runs the two yard belts, and loading the three quay belts too. The controls are always on."""
    controls, yard, quay = ({"asset": name} for name in ("controls", "yard", "quay"))
    return {
        "name": "Conveyor line",
        "time_unit": "hour",
        "parts": {"belt": belt, "controller": {"family": "exponential", "mean": 900_000}},
        "assets": {
            "controls": {"part": "controller"},
            "yard": {"series": [{"part": "belt", "count": 2}]},
            "quay": {"series": [{"part": "belt", "count": 3}]},
        },
        "modes": {
            "idle": {"structure": controls},
            "storing": {"structure": {"series": [controls, yard]}},
            "loading": {"structure": {"series": [controls, yard, quay]}},
        },
    }


def study(client: httpx.Client) -> tuple[Any, Any, Any]:
    """The results of the three jobs."""
    log = upload(client, "conveyor-log.csv", kind="operation_log", time_unit="hour", timezone="Europe/Warsaw")
    failures = upload(client, "belt-failures.csv", kind="lifetimes", time_unit="hour")
    identified = compute(client, kind="identification", dataset=log)
    fitted = compute(client, kind="life_fit", dataset=failures, families=["weibull"])
    # The modes change thousands of times in a belt's life, which is what the coupling `averaged` is for.
    system, process = conveyor_line(fitted["part"]), identified["process"]
    return identified, fitted, compute(client, kind="reliability", system=system, process=process, coupling="averaged")


def main() -> None:
    url = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("QUAYLIFE_URL", "http://127.0.0.1:8000")
    key = os.environ.get("QUAYLIFE_API_KEY")
    with httpx.Client(base_url=url, timeout=90, headers={"Authorization": f"Bearer {key}"} if key else {}) as client:
        identified, fitted, reliability = study(client)
    for state in identified["states"]:
        print(f"{state['state']}: {state['limit_probability']:.0%} of the time")
    print(f"A belt's life: Weibull, shape {fitted['part']['shape']:.2f}, scale {fitted['part']['scale']:,.0f} hours")
    print(f"The risk of a failure reaches 5% after {reliability['risk']['time']:,.0f} hours")


if __name__ == "__main__":
    main()

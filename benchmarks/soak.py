"""1,000 jobs under random kills. Every accepted job must end once, with the result of an undisturbed run.

    python -m benchmarks.soak [--jobs 1000] [--seed 1] [--sqlite]

The service runs apart, as it does under compose, with its default settings. All its processes are this one's own.
"""

import argparse
import json
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import workloads
from benchmarks.long_jobs import simulation
from benchmarks.workloads import Document
from quaylife.core import run_job
from tests.servers import Api, Command, PrivateBroker, PrivatePostgreSQL, Server, eventually, http_client

JOBS_BETWEEN_KILLS = 20
PATIENCE_SECONDS = 600


def job_request(number: int) -> Document:
    """No two are alike, so a result that went to the wrong job shows. One in 40 is shared among the workers."""
    if number % 40 == 0:
        return simulation(workloads.voting(), seconds=2.5, seed=number)
    if number % 4 == 0:
        return simulation(workloads.terminal(), seconds=0.1, seed=number)
    return {"kind": "reliability", "system": workloads.terminal(), "permitted_risk": 1 / (number + 1)}


def insist(client: httpx.Client, method: str, path: str, **request: object) -> httpx.Response:
    """As a careful client does: try again while the service is away or answers 503, and at nothing else."""

    def attempt() -> httpx.Response | None:
        with suppress(httpx.TransportError):
            if (reply := client.request(method, path, **request)).status_code != 503:
                return reply.raise_for_status()
        return time.sleep(0.2)

    return eventually(attempt, PATIENCE_SECONDS)


def metric(client: httpx.Client, *names: str) -> int:
    families = text_string_to_metric_families(insist(client, "GET", "/metrics").text)
    return round(sum(sample.value for family in families for sample in family.samples if sample.name in names))


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def disturb(victim: str, parts: dict[str, Server], chance: random.Random) -> None:
    """Kill, and start again what a container's restart policy would."""
    if victim == "a worker's process":
        kill([chance.choice(parts["workers"].family()[1:])])
        return
    stricken = list(parts.values()) if victim == "everything" else [parts[victim]]
    kill([process for part in stricken if isinstance(part, Command) for process in part.family()])
    for part in stricken:
        part.kill()
    time.sleep(chance.uniform(0, 1))
    for part in stricken:
        part.start()


def start(exits: ExitStack, folder: Path, sqlite: bool) -> dict[str, Server]:
    parts = {"broker": exits.enter_context(PrivateBroker(tcp=True))}
    settings = {"QUAYLIFE_BROKER_URL": parts["broker"].url, "QUAYLIFE_DATA_DIR": str(folder)}
    settings["QUAYLIFE_WARM_UP"] = "false"
    if not sqlite:
        parts["database"] = exits.enter_context(PrivatePostgreSQL())
        settings["QUAYLIFE_DATABASE_URL"] = parts["database"].new_database()
    with Command(["migrate"], settings, folder / "migrate.log") as migration:
        migration.process.wait()
    parts["workers"] = exits.enter_context(Command(["worker", "--workers", "2"], settings, folder / "workers.log"))
    parts["api"] = exits.enter_context(Api(settings, folder / "api.log"))
    return parts


def soak(requests: list[Document], parts: dict[str, Server], client: httpx.Client, chance: random.Random) -> list[str]:
    """Submit the requests while the parts are killed, and return the jobs' ids."""

    def submit(number: int) -> str:
        time.sleep(0.2)  # so that kills fall among the submissions
        reply = insist(client, "POST", "/v1/jobs", json=requests[number], headers={"Idempotency-Key": str(number)})
        return reply.json()["id"]

    ids, kills, in_flight = [], Counter(), 0
    with ThreadPoolExecutor(4) as clients:
        for first in range(0, len(requests), JOBS_BETWEEN_KILLS):
            burst = clients.map(submit, range(len(requests))[first : first + JOBS_BETWEEN_KILLS])
            time.sleep(chance.uniform(0.2, 1))
            in_flight += any(metric(client, "quaylife_queue_depth", "quaylife_jobs_running") for _ in range(100))
            victim = chance.choice([*parts, "a worker's process", "everything"])
            disturb(victim, parts, chance)
            kills[victim] += 1
            ids += burst
            # The next kill is to meet workers that are at work again.
            insist(client, "GET", f"/v1/jobs/{ids[-1]}?wait=60")
    print(f"{kills.total()} kills, {in_flight} of them with jobs in flight: {dict(kills)}")
    return ids


def faults(requests: list[Document], ids: list[str], client: httpx.Client) -> list[str]:
    def ended(id: str) -> Document:
        return eventually(
            lambda: (job := insist(client, "GET", f"/v1/jobs/{id}?wait=60").json())["finished_at"] and job,
            PATIENCE_SECONDS,
        )

    jobs = [ended(id) for id in ids]
    waits = sorted(datetime.fromisoformat(j["finished_at"]) - datetime.fromisoformat(j["created_at"]) for j in jobs)
    print(f"{len(jobs):,} jobs accepted: {dict(Counter(job['status'] for job in jobs))}")
    median, longest = (wait.total_seconds() for wait in (waits[len(waits) // 2], waits[-1]))
    print(f"From acceptance to end: median {median:.1f} s, longest {longest:.1f} s")
    found = [f"{job['id']}: {job['error']}" for job in jobs if job["status"] != "succeeded"]
    for request, job in zip(requests, jobs, strict=True):
        if job["result"] and job["result"] != json.loads(run_job(request).model_dump_json()):
            found.append(f"{job['id']} differs from an undisturbed run")
    if (ends := metric(client, "quaylife_jobs_total")) != len(requests):
        found.append(f"{ends:,} ends were counted for {len(requests):,} requests")
    if left := metric(client, "quaylife_queue_depth", "quaylife_jobs_running"):
        found.append(f"{left:,} jobs that no client was told of are still in flight")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1, help="chooses the kills")
    parser.add_argument("--sqlite", action="store_true", help="in place of PostgreSQL")
    options = parser.parse_args()
    requests = [job_request(number + 1) for number in range(options.jobs)]
    folder = Path(mkdtemp(prefix="quaylife-soak-"))
    print(f"The logs are in {folder}, and stay there if anything goes wrong.", flush=True)
    with ExitStack() as exits:
        parts = start(exits, folder, options.sqlite)
        client = exits.enter_context(http_client(parts["api"].url))
        found = faults(requests, soak(requests, parts, client, random.Random(options.seed)), client)
    if found:
        sys.exit("\n".join(found))
    rmtree(folder)
    print("Every job ended once, with the result of an undisturbed run.")


if __name__ == "__main__":
    main()

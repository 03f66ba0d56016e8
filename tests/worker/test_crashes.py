"""kill -9 of each part of a service on PostgreSQL, with jobs in flight. Every job ends once, as if undisturbed."""

import contextlib
import os
import signal
from types import SimpleNamespace

import psutil
import pytest

from quaylife.migrations import migrate
from quaylife.store.database import Database
from quaylife.store.settings import Settings
from tests.probing import LONG, draws, ended, metric, problem, submit
from tests.servers import WITH_PROBE, Api, Command, PrivateBroker, PrivatePostgreSQL, eventually, http_client, is_alive

SUCCEEDED = 'quaylife_jobs_total{kind="probe",status="succeeded"}'


@pytest.fixture(scope="module")
def parts(postgresql_is_installed, tmp_path_factory):
    logs = tmp_path_factory.mktemp("crashes")
    with PrivatePostgreSQL() as cluster, PrivateBroker(tcp=True) as broker:
        url = cluster.new_database()
        with contextlib.closing(Database(Settings(database_url=url).database_address)) as database:
            migrate(database)
        environment = WITH_PROBE | {
            "QUAYLIFE_DATABASE_URL": url,
            "QUAYLIFE_BROKER_URL": broker.url,
            "QUAYLIFE_LEASE_SECONDS": "3",
            "QUAYLIFE_SHUTDOWN_SECONDS": "0",
            "QUAYLIFE_WARM_UP": "false",
        }
        with (
            Command(["worker", "--workers", "2"], environment, logs / "worker.log") as workers,
            Api(environment, logs / "api.log") as api,
            http_client(api.url, headers={"Connection": "close"}) as client,
        ):
            yield SimpleNamespace(cluster=cluster, broker=broker, workers=workers, api=api, client=client)


@pytest.fixture
def in_flight(parts, hold):
    """Two shares are running, and more jobs are queued. After the test, all must have ended well."""
    before = metric(parts.client, SUCCEEDED)
    shares = {submit(parts.client, seed=0, shares=5, **LONG, **hold.fields): 5}
    hold.await_runs(2)
    shares |= {submit(parts.client, seed=seed, **LONG, **hold.fields): 1 for seed in (1, 2, 3)}
    yield shares
    hold.release()
    for seed, (job_id, count) in enumerate(shares.items()):
        job = ended(parts.client, job_id)
        assert job["status"] == "succeeded", job["error"]
        assert job["result"]["draws"] == draws(seed, count)
    assert metric(parts.client, SUCCEEDED) == before + len(shares)


def test_a_worker_is_killed(parts, in_flight, hold):
    runner = psutil.Process(hold.runs()[0][1])
    runner.parent().kill()
    eventually(lambda: not is_alive(runner))


def test_the_broker_is_killed_and_jobs_are_still_accepted(parts, in_flight):
    parts.broker.kill()
    try:
        problem(parts.client.get("/health/ready"), 503, "broker_unavailable")
        in_flight[submit(parts.client, seed=4)] = 1
    finally:
        parts.broker.start()
    eventually(lambda: parts.client.get("/health/ready").status_code == 200)


def test_the_broker_freezes_and_jobs_are_still_accepted(parts, in_flight):
    parts.broker.process.send_signal(signal.SIGSTOP)
    try:
        in_flight[submit(parts.client, seed=4)] = 1
    finally:
        parts.broker.process.send_signal(signal.SIGCONT)


def test_the_api_is_killed_and_workers_recover_without_it(parts, in_flight, hold):
    family = parts.api.family()
    parts.api.kill()
    try:
        psutil.Process(dict(hold.runs())[1]).parent().kill()
        hold.release()
        eventually(lambda: [share for share, _ in hold.runs()].count(1) == 2)
        eventually(lambda: not any(map(is_alive, family)))
    finally:
        parts.api.start()


def test_the_apis_own_children_are_killed(parts, in_flight):
    children = parts.api.family()[1:]
    for child in reversed(children):
        child.kill()
    eventually(lambda: not any(map(is_alive, children)))
    in_flight[submit(parts.client, seed=4)] = 1


def test_postgresql_restarts(parts, in_flight, hold):
    parts.cluster.kill()
    try:
        hold.release()
        for reply in (parts.client.get("/v1/jobs"), parts.client.post("/v1/jobs", json={"kind": "probe"})):
            problem(reply, 503, "database_unavailable")
            assert int(reply.headers["retry-after"]) > 0
        problem(parts.client.get("/health/ready"), 503)
        assert parts.client.get("/health/live").status_code == 200
    finally:
        parts.cluster.start()


def test_everything_is_killed_at_once(parts, in_flight):
    servers = (parts.cluster, parts.broker, parts.workers, parts.api)
    family = parts.workers.family()
    for server in reversed(servers):
        server.kill()
    eventually(lambda: not any(map(is_alive, family)))
    for server in servers:
        server.start()


def test_a_worker_that_thaws_too_late_changes_nothing(parts, hold):
    job_id = submit(parts.client, seed=1, **LONG, **hold.fields)
    worker = psutil.Process(hold.await_runs(1)[0][1]).parent()
    before = metric(parts.client, SUCCEEDED)
    worker.suspend()
    try:
        hold.await_runs(2)
        hold.release()
        job = ended(parts.client, job_id)
    finally:
        worker.resume()
    eventually(lambda: any(job_id in line and "dropped" in line for line in parts.workers.log.open()))
    assert ended(parts.client, job_id) == job and job["result"]["draws"] == draws(1)
    assert metric(parts.client, SUCCEEDED) == before + 1


def test_a_job_outlasts_its_lease_without_running_twice(parts, hold):
    """Its neighbour's three leases run out meanwhile, one after another."""
    hold.release()
    steady = submit(parts.client, trouble="spin", **LONG, **hold.fields)
    runs = hold.await_runs(1)
    error = ended(parts.client, submit(parts.client, trouble="kill_worker", **LONG))["error"]
    assert error["code"] == "worker_lost" and "3 attempts" in error["detail"]
    assert parts.client.get(f"/v1/jobs/{steady}").json()["status"] == "running" and hold.runs() == runs
    parts.client.delete(f"/v1/jobs/{steady}")


def test_a_worker_that_is_asked_to_stop_hands_its_job_back(parts, hold):
    job_id = submit(parts.client, seed=1, **LONG, **hold.fields)
    for stops in range(1, 5):  # more often than a job may be lost
        hold.await_runs(stops)
        (runner,) = eventually(lambda: [pid for _, pid in hold.runs() if psutil.pid_exists(pid)])
        os.kill(psutil.Process(runner).ppid(), signal.SIGTERM)
    hold.await_runs(5)
    hold.release()
    assert ended(parts.client, job_id)["result"]["draws"] == draws(1)

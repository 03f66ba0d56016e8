import secrets
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from quaylife.core.operation.document import EXAMPLE as PROCESS
from quaylife.core.systems.document import EXAMPLE as SYSTEM
from tests.probing import LONG, draws, ended, log_lines, metric, problem, submit
from tests.servers import eventually

LIVES = {"kind": "lifetimes", "name": "Rollers", "time_unit": "hour", "rows": [{"time": 1}, {"time": 2}]}


def test_a_job_is_accepted_and_then_read(probed, hold):
    reply = probed.post("/v1/jobs", json={"kind": "probe", "seed": 7, **hold.fields})
    job = reply.json()
    assert (reply.status_code, reply.headers["location"]) == (202, f"/v1/jobs/{job['id']}")
    assert (job["status"], job["progress"]) == ("queued", 0)
    assert [job[field] for field in ("started_at", "finished_at", "result", "error")] == [None] * 4

    eventually(lambda: probed.get(reply.headers["location"]).json()["progress"] == 0.5)
    assert probed.get(reply.headers["location"], params={"wait": 0.05}).json()["status"] == "running"
    hold.release()
    job = ended(probed, job["id"])
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["result"]["draws"] == draws(7)
    assert job["result"]["blas_threads"] == "1"


def test_the_status_tells_whether_the_wait_saw_the_end(probed, hold):
    assert probed.post("/v1/jobs?wait=60", json={"kind": "probe"}).status_code == 201
    assert probed.post("/v1/jobs?wait=0.05", json={"kind": "probe", **hold.fields}).status_code == 202


@pytest.mark.parametrize("query", ["wait=61", "wait=-1", "wait=nan", "wait=soon", "wiat=1"])
def test_a_bad_wait_is_named(probed, query):
    (error,) = problem(probed.post(f"/v1/jobs?{query}", json={"kind": "probe"}), 422)["errors"]
    assert error["parameter"] == query.partition("=")[0]


@pytest.mark.parametrize(
    ("request_", "pointer", "words"),
    [
        ([], "", "object"),
        ({}, "/kind", "probe"),
        ({"kind": ["probe"]}, "/kind", "probe"),
        ({"kind": "prboe"}, "/kind", "did you mean 'probe'"),
        ({"kind": "probe", "sead": 1}, "/sead", "not known"),
        ({"kind": "probe", "system": "sys_" + "0" * 24}, "/system", "no stored system"),
        ({"kind": "probe", "system": "a@b"}, "/system", "id@version"),
        ({"kind": "probe", "system": {**SYSTEM, "structure": {"part": "pmup"}}}, "/system/structure/part", "'pump'"),
        ({"kind": "probe", "estimate": 36e4}, "", "100 hours"),
    ],
)
def test_a_mistake_is_pointed_at_and_nothing_is_stored(probed, request_, pointer, words):
    before = probed.get("/v1/jobs?limit=1").json()["items"]
    (error,) = problem(probed.post("/v1/jobs", json=request_), 422)["errors"]
    assert error["pointer"] == pointer and words in error["detail"]
    assert [job["id"] for job in probed.get("/v1/jobs?limit=1").json()["items"]] == [job["id"] for job in before]


def test_a_mistake_in_a_stored_document_points_at_its_id(client):
    system = client.post("/v1/systems", json={**SYSTEM, "time_unit": "km"}).json()["id"]
    process = client.post("/v1/processes", json=PROCESS).json()["id"]
    reply = client.post("/v1/jobs", json={"kind": "reliability", "system": system, "process": process})
    (error,) = problem(reply, 422)["errors"]
    assert error["pointer"] in ("/system", "/process") and "'km'" in error["detail"]


def test_a_job_keeps_the_versions_that_it_started_with(probed, hold):
    ids = {
        field: probed.post(f"/v1/{plural}", json={**document, "name": "first"}).json()["id"]
        for field, plural, document in [
            ("system", "systems", SYSTEM),
            ("process", "processes", PROCESS),
            ("dataset", "datasets", LIVES),
        ]
    }
    probed.put(f"/v1/systems/{ids['system']}", json={**SYSTEM, "name": "second"})
    probed.put(f"/v1/processes/{ids['process']}", json={**PROCESS, "name": "second"})
    probed.post(f"/v1/datasets/{ids['dataset']}/rows", json={"rows": [{"time": 3}]})
    (error,) = problem(probed.post("/v1/jobs", json={"kind": "probe", "system": ids["system"] + "@3"}), 422)["errors"]
    assert "latest is 2" in error["detail"]

    for _ in range(2):
        submit(probed, **LONG, **hold.fields)
    hold.await_runs(2)
    job_id = submit(probed, **LONG, **{**ids, "system": ids["system"] + "@1"})
    probed.post(f"/v1/datasets/{ids['dataset']}/rows", json={"rows": [{"time": 4}]})
    for path in (f"systems/{ids['system']}", f"processes/{ids['process']}", f"datasets/{ids['dataset']}"):
        assert probed.delete(f"/v1/{path}").status_code == 204
    assert probed.get(f"/v1/jobs/{job_id}").json()["status"] == "queued"
    hold.release()

    job = ended(probed, job_id)
    assert (job["result"]["names"], job["result"]["row_count"]) == (["first", "second", "first"], 3)
    assert job["inputs"] == {field: f"{ids[field]}@{version}" for field, version in zip(ids, (1, 2, 2), strict=True)}
    problem(probed.post("/v1/jobs", json={"kind": "probe", "system": ids["system"] + "@1"}), 422)


def test_concurrent_retries_start_one_job(probed):
    headers = {"Idempotency-Key": secrets.token_hex()}
    with ThreadPoolExecutor(12) as pool:
        (job_id,) = set(pool.map(lambda _: submit(probed, headers, shares=2, estimate=1), range(12)))
    respelt = b'{ "estimate": 1, "shares": 2,\n"kind": "probe" }'
    again = probed.post("/v1/jobs?wait=60", content=respelt, headers=headers)
    assert (again.status_code, again.json()) == (201, ended(probed, job_id))

    other = probed.post("/v1/jobs", json={"kind": "probe", "shares": 3, "estimate": 1}, headers=headers)
    assert job_id in problem(other, 422, "idempotency_key_reused")["detail"]


def test_of_concurrent_rivals_for_a_key_one_wins(probed):
    headers = {"Idempotency-Key": secrets.token_hex()}
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(
            lambda n: probed.post("/v1/jobs", json={"kind": "probe", "seed": n}, headers=headers), range(8)
        )
    assert sorted(reply.status_code for reply in replies) == [202] + [422] * 7


def test_a_retry_is_answered_after_its_document_is_deleted(probed):
    system, headers = probed.post("/v1/systems", json=SYSTEM).json()["id"], {"Idempotency-Key": secrets.token_hex()}
    job_id = submit(probed, headers, system=system)
    probed.delete(f"/v1/systems/{system}")
    assert submit(probed, headers, system=system) == job_id


def test_jobs_are_listed_newest_first_by_pages_and_filters(probed):
    ids = [submit(probed, trouble="refuse" if n % 2 else None) for n in range(5)]
    for job_id in ids:
        ended(probed, job_id)
    first = probed.get("/v1/jobs?limit=2&kind=probe").json()
    submit(probed)
    second = probed.get("/v1/jobs", params={"limit": 3, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert [job["id"] for job in probed.get("/v1/jobs?status=failed&limit=2").json()["items"]] == [ids[3], ids[1]]
    assert probed.get("/v1/jobs?kind=reliability&status=cancelled").json() == {"items": [], "next_cursor": None}
    for query in ("status=done", "kind=prob", "kind=%00", "cursor=x", "cursor=" + "9" * 30, "limit=0"):
        problem(probed.get(f"/v1/jobs?{query}"), 422)


@pytest.mark.parametrize("job_id", ["job_" + "0" * 24, "x", "%00", "%ED%A0%80"])
def test_an_unknown_job_is_not_found(probed, job_id):
    for method, path in (("GET", ""), ("GET", "?wait=60"), ("DELETE", ""), ("POST", "/cancel")):
        problem(probed.request(method, f"/v1/jobs/{job_id}{path}"), 404)


def test_cancelling_an_ended_job_changes_nothing(probed):
    job = ended(probed, submit(probed))
    assert probed.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_a_deleted_job_is_gone_and_its_waiters_are_told(probed, hold):
    job_id = submit(probed, **hold.fields)
    ((_, runner),) = hold.await_runs(1)
    with ThreadPoolExecutor() as pool:
        waiter = pool.submit(probed.get, f"/v1/jobs/{job_id}?wait=60")
        eventually(lambda: metric(probed, "quaylife_waiting_requests") == 1)
        assert probed.delete(f"/v1/jobs/{job_id}").status_code == 204
        problem(waiter.result(), 404)
    eventually(lambda: not psutil.pid_exists(runner))


def test_logs_join_a_request_to_its_job(probed, probed_service):
    reply = probed.post("/v1/jobs?wait=60", json={"kind": "probe"}, headers={"X-Request-ID": "order-17"})
    assert reply.headers["x-request-id"] == "order-17"

    def loggers():
        lines = [line for line in log_lines(probed_service.log) if line.get("job_id") == reply.json()["id"]]
        return {line["logger"].split(".")[1] for line in lines if line.get("request_id") == "order-17"}

    eventually(lambda: loggers() == {"api", "worker"})
    assert probed.get("/health/live", headers={"X-Request-ID": '"a b"'}).headers["x-request-id"].isalnum()


def test_metrics_count_the_queue_and_the_failures_and_outlive_the_jobs(probed, hold):
    failures = 'quaylife_job_failures_total{code="no_answer",kind="probe"}'
    timed = 'quaylife_job_seconds_bucket{kind="probe",le="+Inf"}'
    eventually(lambda: not any(probed.get(f"/v1/jobs?status={s}").json()["items"] for s in ("queued", "running")))
    before = metric(probed, failures), metric(probed, timed)
    ids = [submit(probed, trouble="refuse", **LONG, **hold.fields) for _ in range(5)]
    hold.await_runs(2)
    assert metric(probed, 'quaylife_queue_depth{lane="long"}') == 3
    assert metric(probed, 'quaylife_jobs_running{lane="long"}') == 2
    hold.release()
    for job_id in ids:
        probed.delete(f"/v1/jobs/{ended(probed, job_id)['id']}")
    assert (metric(probed, failures), metric(probed, timed)) == (before[0] + 5, before[1] + 5)

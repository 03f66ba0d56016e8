"""Submitting and watching the probe jobs of tests/probe."""

import json
import random

from tests.servers import eventually

LONG = {"estimate": 100}


class Hold:
    def __init__(self, folder):
        folder.mkdir()
        self._folder = folder
        self.fields = {"folder": str(folder)}

    def runs(self):
        """The share and the runner's process id, for each run that has begun."""
        return sorted(tuple(map(int, path.name.split("-"))) for path in self._folder.glob("*-*"))

    def await_runs(self, count):
        eventually(lambda: len(self.runs()) >= count)
        return self.runs()

    def release(self):
        (self._folder / "go").touch()


def submit(client, headers=None, **fields):
    """The id of a new probe job."""
    reply = client.post("/v1/jobs", json={"kind": "probe", **fields}, headers=headers)
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def ended(client, job_id):
    def has_ended():
        job = client.get(f"/v1/jobs/{job_id}?wait=20").json()
        return job if job.get("finished_at") else None

    return eventually(has_ended)


def draws(seed, shares=1):
    """What an undisturbed probe returns."""
    return [random.Random(f"{seed}/{share}").random() for share in range(shares)]


def metric(client, sample):
    """The value of one line of /metrics, such as 'quaylife_queue_depth{lane="long"}'."""
    values = dict(line.rsplit(" ", 1) for line in client.get("/metrics").text.splitlines() if line[0] != "#")
    return float(values.get(sample, 0))


def log_lines(path):
    """A line that is still being written is left out."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


def child_pid(log, name):
    """The process that a supervisor last started under this name."""
    started = [line for line in log_lines(log) if line.get("child") == name and line["message"].startswith("Started")]
    return int(started[-1]["message"].split()[-1].rstrip(".")) if started else None


def problem(reply, status, code=None):
    """The reply's problem document, once it is seen to be a sound one."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    document = reply.json()
    assert document["status"] == status and document["title"] and document["detail"]
    assert code in (None, document["code"])
    assert ("errors" in document) == (status == 422)
    return document

from concurrent.futures import ThreadPoolExecutor

import pytest

from quaylife.core.operation.document import EXAMPLE as PROCESS
from quaylife.core.systems.document import EXAMPLE as SYSTEM
from tests.probing import problem

SERIES = {"kind": "series", "time_unit": "day", "rows": [{"t": 1, "x": 2}]}
COLLECTIONS = {"/v1/systems": SYSTEM, "/v1/processes": PROCESS, "/v1/datasets": SERIES}


@pytest.fixture(params=COLLECTIONS)
def path(request):
    return request.param


def named(path, name):
    return {**COLLECTIONS[path], "name": name}


def test_a_document_is_stored_changed_and_deleted(probed, path):
    created = probed.post(path, json=named(path, "Żuraw <b>'; --"))
    location = created.headers["location"]
    assert (created.status_code, created.headers["etag"], location) == (201, '"1"', f"{path}/{created.json()['id']}")
    assert (created.json()["version"], created.json()["name"]) == (1, "Żuraw <b>'; --")

    document = probed.get(location).json()["document"]
    assert document.items() >= named(path, "Żuraw <b>'; --").items()
    replaced = probed.put(location, json={**document, "name": "second"})
    assert (replaced.status_code, replaced.headers["etag"]) == (200, '"2"')
    assert replaced.json() == probed.get(location).json()
    assert replaced.json()["document"]["name"] == "second"
    assert probed.get(location, params={"version": 1}).json()["document"] == document
    assert "latest is 2" in problem(probed.get(location, params={"version": 3}), 404)["detail"]
    problem(probed.get(location, params={"version": 2**31}), 422)

    assert probed.delete(location).status_code == 204
    for reply in (probed.get(f"{location}?version=1"), probed.put(location, json=document), probed.delete(location)):
        problem(reply, 404)
    assert created.json()["id"] not in [item["id"] for item in probed.get(path).json()["items"]]


def test_of_writers_who_read_the_same_version_one_wins(probed, path):
    location = probed.post(path, json=named(path, "first")).headers["location"]
    with ThreadPoolExecutor(6) as pool:
        replies = list(
            pool.map(lambda n: probed.put(location, json=named(path, n), headers={"If-Match": '"1"'}), "abcdef")
        )
    assert sorted(reply.status_code for reply in replies) == [200] + [412] * 5
    assert {reply.headers["etag"] for reply in replies} == {'"2"'}
    problem(probed.delete(location, headers={"If-Match": '"1"'}), 412, "version_mismatch")
    for tags in ('"7", "2"', 'W/"3"', "*"):
        assert probed.put(location, json=named(path, "again"), headers={"If-Match": tags}).status_code == 200


def test_concurrent_writers_each_get_a_version(probed, path):
    location = probed.post(path, json=named(path, "first")).headers["location"]
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda name: probed.put(location, json=named(path, name)).json(), "abcdef"))
    assert sorted(reply["version"] for reply in replies) == [2, 3, 4, 5, 6, 7]


def test_pages_hold_each_document_once(probed, path):
    ids = [probed.post(path, json=named(path, str(n))).json()["id"] for n in range(5)]
    probed.put(f"{path}/{ids[0]}", json=named(path, "changed"))
    items, query = [], {"limit": 2}
    while query.get("cursor", True):
        page = probed.get(path, params=query).json()
        items += page["items"]
        query["cursor"] = page["next_cursor"]
    assert [item["id"] for item in items[:5]] == ids[::-1]
    assert len({item["id"] for item in items}) == len(items)
    assert (items[4]["name"], items[4]["version"]) == ("changed", 2)


def test_a_bad_document_changes_nothing(probed, path):
    location = probed.post(path, json=named(path, "first")).headers["location"]
    before = probed.get(path).json()
    for reply in (probed.post(path, json=named(path, 5)), probed.put(location, json=named(path, 5))):
        assert [error["pointer"] for error in problem(reply, 422)["errors"]] == ["/name"]
    assert probed.get(path).json() == before


def test_an_id_belongs_to_its_collection(probed):
    system = probed.post("/v1/systems", json=SYSTEM).json()["id"]
    for reply in (probed.get(f"/v1/processes/{system}"), probed.delete(f"/v1/datasets/{system}")):
        problem(reply, 404)
    problem(probed.post("/v1/jobs", json={"kind": "probe", "process": system}), 422)
    problem(probed.delete("/v1/systems/%00"), 404)

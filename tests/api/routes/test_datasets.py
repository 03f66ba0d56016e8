from concurrent.futures import ThreadPoolExecutor

from quaylife.core.limits import MAX_ROWS
from tests.probing import problem

LIVES = {"kind": "lifetimes", "time_unit": "hour"}
CSV = {"Content-Type": "text/csv"}


def rows(times):
    return {"rows": [{"time": time} for time in times]}


def all_times(client, location, **query):
    times = []
    while query.get("cursor", True):
        page = client.get(f"{location}/rows", params=query).json()
        times += [row["time"] for row in page["items"]]
        query["cursor"] = page["next_cursor"]
    return times


def test_a_file_is_read_alike_as_the_body_and_as_a_form(probed):
    text, query = b"hours,event\n10,failed\n20,running\n", {**LIVES, "column": ["time:hours", "status:event"]}
    raw = probed.post("/v1/datasets", params=query, content=text, headers=CSV)
    form = probed.post("/v1/datasets", params=query, files={"file": ("lives.csv", text)})
    for reply in (raw, form):
        assert (reply.status_code, reply.json()["row_count"]) == (201, 2)
        stored = probed.get(reply.headers["location"]).json()["document"]["rows"]
        assert stored == [{"time": 10, "status": "failed"}, {"time": 20, "status": "running"}]
    assert probed.post(raw.headers["location"] + "/rows", files={"f": ("more.csv", text)}).json()["row_count"] == 4


def test_a_form_must_hold_one_file(probed):
    file = ("lives.csv", b"time\n1\n")
    assert "2 files" in problem(probed.post("/v1/datasets", files={"a": file, "b": file}), 422)["detail"]
    assert "query" in problem(probed.post("/v1/datasets", files={"a": file}, data=LIVES), 422)["detail"]
    for content_type in ("multipart/form-data", "multipart/form-data; boundary=x"):
        problem(probed.post("/v1/datasets", content=b"time\n1\n", headers={"Content-Type": content_type}), 400)


def test_a_bad_or_missing_option_is_named(probed):
    for query, parameter in [({**LIVES, "delimeter": "tab"}, "delimeter"), ({"time_unit": "hour"}, "kind")]:
        reply = probed.post("/v1/datasets", params=query, content=b"time\n1\n", headers=CSV)
        assert [error["parameter"] for error in problem(reply, 422)["errors"]] == [parameter]


def test_appended_rows_make_versions_that_page_across_their_chunks(probed):
    location = probed.post("/v1/datasets", json=LIVES | rows([1, 2, 3])).headers["location"]
    for version, times in enumerate(([4], [5, 6, 7, 8], [9, 10]), 2):
        reply = probed.post(f"{location}/rows", json=rows(times), headers={"If-Match": f'"{version - 1}"'})
        assert (reply.status_code, reply.json()["version"], reply.json()["row_count"]) == (201, version, times[-1])
    problem(probed.post(f"{location}/rows", json=rows([9, 10]), headers={"If-Match": '"3"'}), 412)
    assert problem(probed.post(f"{location}/rows", json=rows([1, -1])), 422)["errors"][0]["pointer"] == "/rows/1/time"

    for limit in (1, 2, 3, 4, 10, 11):
        assert all_times(probed, location, limit=limit) == list(range(1, 11))
    assert all_times(probed, location, version=2, limit=3) == [1, 2, 3, 4]
    assert probed.get(f"{location}/rows?cursor=1-7").json() == {"items": [], "next_cursor": None}


def test_a_cursor_keeps_to_its_version_when_the_dataset_is_replaced(probed):
    location = probed.post("/v1/datasets", json=LIVES | rows([1, 2, 3])).headers["location"]
    cursor = probed.get(f"{location}/rows?limit=1").json()["next_cursor"]
    probed.put(location, json=LIVES | rows([7, 8]))
    probed.post(f"{location}/rows", json=rows([9]))
    assert all_times(probed, location, cursor=cursor) == [2, 3]
    assert all_times(probed, location, limit=2) == [7, 8, 9]


def test_concurrent_appends_all_land(probed):
    location = probed.post("/v1/datasets", json=LIVES | rows([1])).headers["location"]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda time: probed.post(f"{location}/rows", json=rows([time])), range(2, 10)))
    assert sorted(all_times(probed, location)) == list(range(1, 10))


def test_a_large_dataset_is_read_by_pages_and_never_cut_short(probed):
    text = "time\n" + "".join(f"{time}\n" for time in range(1, 10_002))
    location = probed.post("/v1/datasets", params=LIVES, content=text, headers=CSV).headers["location"]
    document = probed.get(location).json()["document"]
    assert document["row_count"] == 10_001 and "rows" not in document
    assert all_times(probed, location, limit=10_000) == list(range(1, 10_002))


def test_rows_are_limited_in_a_file_and_over_appends(client):
    def upload(path, count, **query):
        return client.post(path, params=query, content=b"time\n" + b"1\n" * count, headers=CSV)

    assert f"{MAX_ROWS:,} rows" in problem(upload("/v1/datasets", MAX_ROWS + 1, **LIVES), 422)["detail"]
    location = upload("/v1/datasets", 2, **LIVES).headers["location"]
    assert f"{MAX_ROWS:,} rows" in problem(upload(f"{location}/rows", MAX_ROWS - 1), 422)["detail"]
    assert client.get(location).json()["row_count"] == 2

import gc
import math

import numpy as np
import pytest

from benchmarks import workloads
from quaylife.core import run_job
from quaylife.core.collection import collector_paused
from tests.core.systems.documents import close, exponential, lifetime, part, refusal, reliability, system, weibull


def edge(start, end, block=None):
    return {"from": str(start), "to": str(end), "block": block or part("a")}


def test_a_billion_in_series():
    state = lifetime({"series": [part("a", 10**9)]}, {"a": weibull(2, 1e6)}, [1e-3, 30])
    assert state.unreliability == close([-math.expm1(-1e-9), -math.expm1(-0.9)])
    assert state.mean == close(1e6 / math.sqrt(1e9) * math.gamma(1.5))


def test_counts_within_counts():
    structure = {"series": [{"series": [{"series": [part("a", 4000)], "count": 4000}], "count": 4000}]}
    assert lifetime(structure, {"a": exponential(1e-9)}, [1.0]).reliability == close([math.exp(-64)])


def test_a_thousand_pairs():
    document, times = workloads.pairs(), np.array([1e-4, 0.1, 2])
    shapes, scales = np.array([(law["shape"], law["scale"]) for law in document["parts"].values()]).T
    failed = -np.expm1(-((times[:, None] / scales) ** shapes))
    level = -np.log1p(-failed[:, ::2] * failed[:, 1::2]).sum(axis=1)
    assert reliability(document, times=times.tolist()).states[0].unreliability == close(-np.expm1(-level))


def test_a_ladder_of_100_rungs():
    """Against the chain over which ends of a rung the source reaches: both, or one."""
    p, q = math.exp(-0.05), -math.expm1(-0.05)
    both, top, bottom = p, q, 0.0
    for _ in range(99):
        some = both * (1 - q * q) + (top + bottom) * p
        both, top, bottom = both * p * p * q + some * p, (both * p * q + top * p) * q, (both * p * q + bottom * p) * q
    ladder = workloads.ladder(100)
    ladder["parts"] = dict.fromkeys(ladder["parts"], exponential(1))
    assert reliability(ladder, times=[0.05]).states[0].reliability == close([both + bottom])


def test_a_self_dual_grid_is_crossed_half_the_time():
    """Six rows and seven columns of vertices, with the outer columns joined, are their own dual."""

    def vertex(row, column):
        return {0: "s", 6: "t"}.get(column, (row, column))

    edges = [edge(vertex(row, column), vertex(row, column + 1)) for row in range(6) for column in range(6)]
    edges += [edge((row, column), (row + 1, column)) for row in range(5) for column in range(1, 6)]
    times = [math.log(2), -math.log(0.3), -math.log(0.7)]
    state = lifetime({"network": edges, "source": "s", "sink": "t"}, {"a": exponential(1)}, times)
    assert state.reliability[0] == close(0.5)
    assert state.reliability[1] == close(state.unreliability[2])


def test_a_network_of_many_parallel_routes():
    edges = [edge(*ends) for route in range(300) for ends in (("s", route), (route, "t"))]
    state = lifetime({"network": edges, "source": "s", "sink": "t"}, {"a": exponential(1)}, [2.0])
    assert state.unreliability == close([(1 - math.exp(-4)) ** 300])


def test_a_long_chain_of_shared_assets():
    """Each pair of neighbours in parallel is a consecutive system with m = 2."""
    assets = {f"A{index}": part("a") for index in range(1000)}
    chain = [{"parallel": [{"asset": f"A{index}"}, {"asset": f"A{index + 1}"}]} for index in range(999)]
    parts = {"a": weibull(2, 5)}
    state = lifetime({"series": chain}, parts, assets=assets)
    assert state.mean == close(lifetime({"consecutive": [part("a", 1000)], "m": 2}, parts).mean)


def test_many_lines_on_two_supplies():
    assets = {"north": part("supply"), "south": part("supply")}
    lines = [{"series": [{"asset": name}, part("line")], "count": 500} for name in assets]
    parts = {"supply": exponential(0.1), "line": exponential(7)}
    state = lifetime({"parallel": lines}, parts, [1.0], assets=assets)
    assert state.unreliability == close([(1 - math.exp(-0.1) * (1 - (1 - math.exp(-7)) ** 500)) ** 2])


@pytest.mark.parametrize("shape", ["network", "ring"])
def test_too_tangled(shape):
    complete = [edge(a, b) for a in range(40) for b in range(a)]
    structures = {
        "network": {"network": complete, "source": "0", "sink": "39"},
        "ring": {"consecutive": [part("a", 10**9)], "m": 10**8, "circular": True},
    }
    pointer, detail = refusal({"kind": "reliability", "system": system(structures[shape], {"a": exponential(1)})})
    assert pointer == "/system/structure"
    assert "too tangled" in detail


def test_a_job_leaves_its_system_to_no_collector():
    """Finding thousands of units in cycles would take a quarter of the job's time."""
    request = {"kind": "reliability", "system": workloads.pairs(250)}
    run_job(request)  # loading the kernels leaves garbage of its own
    gc.collect()
    with collector_paused():
        run_job(request)
        assert gc.collect() < 100

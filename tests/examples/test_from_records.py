import math
from collections import Counter
from itertools import pairwise

from pytest import approx
from scipy.optimize import brentq

from quaylife.examples.from_records import HERE, study


def risk_time(shape, scale, loading, storing):
    """A belt ages only while it runs."""

    def hazard(t):
        return t / 900_000 + 2 * (t * (loading + storing) / scale) ** shape + 3 * (t * loading / scale) ** shape

    return brentq(lambda t: hazard(t) + math.log(0.95), 0, 1e6)


def test_two_files_lead_to_a_risk_time(client):
    identified, fitted, reliability = study(client)
    share = {state["state"]: state["limit_probability"] for state in identified["states"]}
    belt, time = fitted["part"], reliability["risk"]["time"]
    assert time == approx(risk_time(belt["shape"], belt["scale"], share["loading"], share["storing"]), rel=1e-6)
    bounds = fitted["states"][0]["fits"][0]["bounds"]
    for name, drawn_from in {"shape": 2.5, "scale": 30_000}.items():
        assert bounds[name][0] < drawn_from < bounds[name][1]
    rows = [line.split(",") for line in (HERE / "conveyor-log.csv").read_text().splitlines()[2:]]
    by_line = ([state for _, machine, state in rows if machine == line] for line in ("Line A", "Line B"))
    changes = Counter(change for states in by_line for change in pairwise(states))
    assert {(each["from"], each["to"]): each["count"] for each in identified["transitions"]} == changes

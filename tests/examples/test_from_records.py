import math

from pytest import approx
from scipy.optimize import brentq

from quaylife.examples.from_records import study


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
    # The laws that the two files were drawn from lie within the bounds.
    bounds = fitted["states"][0]["fits"][0]["bounds"]
    bounds |= {state["state"]: state["limit_probability_bounds"] for state in identified["states"]}
    for name, truth in {"shape": 2.5, "scale": 30_000, "idle": 0.4245, "loading": 0.4246, "storing": 0.1509}.items():
        assert bounds[name][0] < truth < bounds[name][1]

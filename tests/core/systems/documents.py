"""Short ways to write and run the systems of these tests."""

import json
from importlib.resources import files

import pytest

from quaylife.core import run_job
from quaylife.core.errors import InvalidInput


def weibull(shape, scale, **more):
    return {"family": "weibull", "shape": shape, "scale": scale, **more}


def exponential(rate, **more):
    return {"family": "exponential", "rate": rate, **more}


def uniform(low, high):
    return {"family": "uniform", "low": low, "high": high}


def part(name, count=None):
    return {"part": name} | ({"count": count} if count else {})


def system(structure, parts, **more):
    return {"time_unit": "year", "parts": parts, "structure": structure, **more}


def example(name):
    return json.loads(files("quaylife.examples").joinpath(f"{name}.json").read_text("utf-8"))


def reliability(document, **request):
    return run_job({"kind": "reliability", "system": document, **request})


def lifetime(structure, parts, times=None, **more):
    """The one state of a two-state system."""
    return reliability(system(structure, parts, **more), times=times).states[0]


def refusal(request):
    """The pointer and the sentence of a request's one mistake."""
    with pytest.raises(InvalidInput) as caught:
        run_job(request)
    (fault,) = caught.value.faults
    return fault.pointer, fault.detail


def close(expected, tolerance=1e-9):
    """Equal in proportion, however small."""
    return pytest.approx(expected, rel=tolerance, abs=0)


def codes(result):
    return [warning.code for warning in result.warnings]

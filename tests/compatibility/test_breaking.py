"""The check itself: it must catch each kind of break, and let each kind of addition through."""

from typing import Annotated, Literal

import pytest
from fastapi import FastAPI
from pydantic import Field, create_model

from tests.compatibility.breaking import breaking_changes

NOTHING = object()


def document(*, asked=None, told=None, kinds=("belt", "crane"), path="/jobs", operation="create_job", status=202):
    """The OpenAPI document of a small service, with the fields in `asked` and `told` changed or taken out."""

    def model(name, **fields):
        return create_model(name, **{field: rule for field, rule in fields.items() if rule is not NOTHING})

    asked = {"size": (float, Field(ge=0, le=10)), "way": (Literal["a", "b"], "a"), **(asked or {})}
    told = {"mean": (float, ...), "curve": (list[float], ...), "end": (Literal["up", "down"], ...), **(told or {})}
    request = result = None
    for kind in kinds:
        one_request = model(f"{kind}Request", kind=(Literal[kind], ...), **asked)
        one_result = model(f"{kind}Result", kind=(Literal[kind], ...), **told)
        request, result = (request | one_request, result | one_result) if request else (one_request, one_result)
    reply = model("Job", result=(result, ...))

    def endpoint(body: Annotated[request, Field()], wait: float = 0) -> reply: ...

    app = FastAPI()
    app.post(path, operation_id=operation, status_code=status)(endpoint)
    return app.openapi()


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"kinds": ("belt", "crane", "tug")},
        {"asked": {"seed": (int | None, None)}},
        {"asked": {"size": (float, Field(ge=-1))}},
        {"asked": {"size": (float | str, 1.0)}},
        {"asked": {"way": (Literal["a", "b", "c"], "a")}},
        {"told": {"sd": (float | None, ...)}},
        {"told": {"end": (Literal["up", "down", "away"], ...)}},
    ],
)
def test_an_addition_passes(change):
    assert breaking_changes(document(), document(**change)) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"path": "/tasks"}, "POST /jobs is gone"),
        ({"operation": "start_job"}, "another operationId"),
        ({"status": 200}, "the reply 202 is gone"),
        ({"kinds": ("belt", "tug")}, "craneRequest is gone"),
        ({"asked": {"way": NOTHING}}, "beltRequest.way is gone"),
        ({"asked": {"seed": (int, ...)}}, "beltRequest.seed is now required"),
        ({"asked": {"size": (int, Field(ge=0, le=10))}}, "beltRequest.size no longer takes number"),
        ({"asked": {"size": (float, Field(ge=0, le=5))}}, "stricter maximum"),
        ({"asked": {"size": (float, Field(gt=0, le=10))}}, "stricter exclusiveMinimum"),
        ({"asked": {"way": (Literal["a"], "a")}}, "beltRequest.way takes fewer values"),
        ({"asked": {"way": (Literal["a", "b"], "b")}}, "beltRequest.way has another default"),
        ({"told": {"mean": NOTHING}}, "beltResult.mean is gone"),
        ({"told": {"mean": (float, 0.0)}}, "beltResult.mean may now be absent"),
        ({"told": {"mean": (float | None, ...)}}, "beltResult.mean may now be null"),
        ({"told": {"curve": (list[str], ...)}}, "beltResult.curve[] may now be string"),
        ({"told": {"end": (Literal["up", "out"], ...)}}, "beltResult.end has lost a value"),
    ],
)
def test_a_break_is_named(change, words):
    assert words in "\n".join(breaking_changes(document(), document(**change)))


def test_a_parameter_may_neither_go_nor_become_required():
    without, demanding = document(), document()
    without["paths"]["/jobs"]["post"]["parameters"] = []
    demanding["paths"]["/jobs"]["post"]["parameters"][0]["required"] = True
    assert breaking_changes(without, document()) == []
    assert breaking_changes(document(), without) == ["POST /jobs: the parameter wait is gone"]
    assert breaking_changes(document(), demanding) == ["POST /jobs: the parameter wait is now required"]

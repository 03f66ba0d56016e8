"""The table of job kinds. It feeds the OpenAPI document and the worker."""

from typing import Any

from quaylife.core.analyses import (
    allocation,
    control_chart,
    dear,
    identification,
    importance,
    improvement,
    life_fit,
    maintenance,
    mode_mix,
    operation,
    reliability,
    repair_effect,
    simulation,
)
from quaylife.core.jobs import JobKind

_TABLE: list[JobKind[Any, Any]] = [
    reliability.KIND,
    operation.KIND,
    simulation.KIND,
    identification.KIND,
    life_fit.KIND,
    dear.KIND,
    repair_effect.KIND,
    control_chart.KIND,
    improvement.KIND,
    importance.KIND,
    allocation.KIND,
    mode_mix.KIND,
    maintenance.KIND,
]

KINDS = {kind.name: kind for kind in _TABLE}

import math

import pytest

from benchmarks import workloads
from quaylife.core.operation.couplings import SystemModel
from quaylife.core.operation.regimes import plain_seconds
from quaylife.core.systems import System
from quaylife.core.systems.document import EXAMPLE


@pytest.mark.parametrize("times", [0, 10_000])
@pytest.mark.parametrize("document", [EXAMPLE, workloads.pairs(50), workloads.identical("series", 10**9)])
def test_the_estimate_without_compiling_is_above_the_compiled_one_but_near_it(document, times):
    system = System.model_validate(document)
    compiled = SystemModel(system).in_mode(None).estimated_seconds(times)
    assert compiled <= plain_seconds(system, times) < 6 * compiled


@pytest.mark.parametrize(
    "document",
    [
        workloads.voting(),
        workloads.identical("standby", 5),
        workloads.terminal(),
        EXAMPLE | {"parts": EXAMPLE["parts"] | {"pump": {"family": "empirical", "values": [1, 2]}}},
    ],
)
def test_other_systems_are_compiled_for_their_estimate(document):
    assert plain_seconds(System.model_validate(document)) == math.inf

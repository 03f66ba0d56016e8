"""The results of the jobs `improvement`, `allocation`, `mode_mix` and `maintenance`."""

from typing import Literal

from quaylife.core.documents import Output
from quaylife.core.jobs import JobResult
from quaylife.core.operation.document import Process
from quaylife.core.systems.document import System
from quaylife.core.systems.results import ReliabilityResult


class EquivalentFactor(Output):
    """The multiplier of the chosen units' cumulative hazard that does as much as the reserve. Null where none does."""

    mean: float | None
    """For the same mean life at the critical state."""
    risk_time: float | None
    """For the same risk time."""


class ReservedGroup(Output):
    """The units of one part that are named directly in one asset, or in one structure, and the spares they get."""

    asset: str | None
    """Null for units named directly in a structure."""
    part: str
    mode: str | None
    """The mode whose own structure names the units; null in an asset, and in the system's structure."""
    count: int
    """The units in the group, without the spares."""
    spares: int
    """The spares for all of them together."""


class ImprovementResult(JobResult):
    kind: Literal["improvement"] = "improvement"
    reserve_kind: Literal["hot", "cold"]
    spares: list[ReservedGroup]
    """The groups that get a reserve."""
    before: ReliabilityResult
    """The system as it is, at the same times as `after`."""
    after: ReliabilityResult
    """What the job `reliability` gives for `system`."""
    equivalent_factor: EquivalentFactor
    system: System
    """The improved document."""


class AllocatedGroup(ReservedGroup):
    """A group that gets spares. The returned `system` shows which of its units get them."""

    cost: float
    """Of all the group's spares."""


class FrontierPoint(Output):
    """An allocation that no cheaper one found can match."""

    cost: float
    spares: int
    """How many it buys."""
    reliability: float
    unreliability: float
    """1 − R, with its own digits where it is tiny."""


class AllocationResult(JobResult):
    kind: Literal["allocation"] = "allocation"
    time: float
    critical_state: int
    budget: float
    method: Literal["exact", "heuristic"]
    """`exact` proves that no allocation within the budget is better; `heuristic` gives the best one found."""
    spares: list[AllocatedGroup]
    """The groups that get spares, the largest cost first."""
    cost: float
    reliability: float
    """R at `time` and the critical state, with the spares."""
    unreliability: float
    """1 − R, with its own digits where it is tiny."""
    frontier: list[FrontierPoint]
    """By rising cost and reliability, from the system without spares to the allocation returned."""
    system: System
    """The document with the spares in it."""


class ModeShare(Output):
    """One mode, as it is run today."""

    mode: str
    low: float
    """The least share of time that it may get."""
    high: float
    """The largest share of time that it may get."""
    mean_life: float | None
    """μ at the critical state, if the system kept this mode all its life."""
    present_probability: float
    present_mean_sojourn: float
    """In `sojourn_time_unit`."""


class ModeMixResult(JobResult):
    kind: Literal["mode_mix"] = "mode_mix"
    probabilities: dict[str, float]
    """The best share of time for each mode."""
    mean_sojourns: dict[str, float]
    """The mean sojourns that reach these shares, with the same transitions and as many changes of mode as today."""
    sojourn_time_unit: str
    """The process's time unit."""
    modes: list[ModeShare]
    before: ReliabilityResult
    """With the process as it is, at the same times as `after`."""
    after: ReliabilityResult
    """What the job `reliability` gives with `process`."""
    process: Process
    """The process with its sojourn laws stretched to `mean_sojourns`."""


class CostCurve(Output):
    """The cost rate of one unit by the age at which it is replaced."""

    ages: list[float]
    cost_rates: list[float]


class PartMaintenance(Output):
    """One part, at the critical state. The figures of cost are null where the request gives no costs."""

    count: int
    """The part's units in the system."""
    mean_life: float
    """Of one unit, in time in use."""
    replacement_age: float | None = None
    """The time in use at which to replace a unit that still works; null where running to failure is best."""
    cost_rate: float | None = None
    """The long-run cost of one unit for each unit of time in use, under the best policy."""
    run_to_failure_cost_rate: float | None = None
    saving: float | None = None
    """The share of `run_to_failure_cost_rate` that the best policy saves, from 0 to 1."""
    cost_curve: CostCurve | None = None
    expected_failures: float | None = None
    """Of all the units over the horizon, if they start new, run to failure and are replaced at once."""
    spares: int | None = None
    """The fewest spares that cover those failures with probability `confidence`."""
    spares_probability: float | None = None
    """The probability that `spares` are enough."""
    availability: float | None = None
    """The long-run share of time for which a unit works. Null without a repair law."""


class MaintenanceResult(JobResult):
    kind: Literal["maintenance"] = "maintenance"
    critical_state: int
    horizon: float
    confidence: float
    availability: float | None
    """The long-run share of time for which the system works. Null unless all its parts have a repair law."""
    unavailability: float | None
    """1 − availability, with its own digits where it is tiny."""
    parts: dict[str, PartMaintenance]
    """The parts named in the request."""

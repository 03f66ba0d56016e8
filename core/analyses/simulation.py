"""The `simulation` job: Monte Carlo lives of a system, as a check on the analytic figures and beyond their reach."""

import math
import secrets
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from quaylife.core.documents import WHOLE, Notice, OpenProbability, Times
from quaylife.core.errors import InvalidInput, Refusal, invalid
from quaylife.core.jobs import JobKind, JobRequest, Progress, Split, ignore_progress
from quaylife.core.limits import MAX_SAMPLES, MAX_WORK_SECONDS
from quaylife.core.operation import Process, check_fit
from quaylife.core.simulation.checks import Analytic, checks_of
from quaylife.core.simulation.estimates import Moments, risk_estimate, state_estimates
from quaylife.core.simulation.plan import Plan
from quaylife.core.simulation.results import AnalyticCurve, SimulationResult
from quaylife.core.simulation.tally import Frame, Tally, from_bytes, to_bytes
from quaylife.core.systems import System
from quaylife.core.systems.document import EXAMPLE

_EXAMPLE: dict[str, Any] = {"kind": "simulation", "system": EXAMPLE, "samples": 100_000, "seed": 1}


def _fresh_seed() -> int:
    return secrets.randbits(53)  # JavaScript reads no larger whole number exactly


def _or_fresh(seed: object) -> object:
    return _fresh_seed() if seed is None else seed


class SimulationRequest(JobRequest):
    """Draw the lives of a system's units, apply its structure, and compare the outcome with the analytic figures."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    kind: Literal["simulation"] = "simulation"
    """The kind of job."""
    system: System
    """The system whose lives are simulated."""
    samples: Annotated[int, Field(ge=2, json_schema_extra={"maximum": MAX_SAMPLES}), WHOLE] = 100_000
    """How many lives. The intervals narrow with its square root."""
    seed: Annotated[int, Field(ge=0, le=2**64 - 1), WHOLE, BeforeValidator(_or_fresh)] = Field(
        default_factory=_fresh_seed
    )
    """The same seed gives the same result, on any number of workers. If left out, one is drawn and returned."""
    times: Times | None = None
    """Where to give the reliability, in the system's time unit. By default, a grid that shows the whole curve."""
    permitted_risk: OpenProbability = 0.05
    """The risk of having fallen below the critical state whose time is sought."""
    confidence: Annotated[float, Field(strict=True, ge=0.5, le=0.9999)] = 0.95
    """The level of every interval."""
    process: Process | None = None
    """The operation process that takes the system through its modes."""
    coupling: Literal["switching", "mixture"] = "switching"
    """With a process: `switching` follows the changes of mode, with cumulative wear, and `mixture` keeps one mode,
    drawn by its limit probability, for a whole life."""

    def plan(self) -> Plan:
        return Plan(self.system, self.process, self.coupling == "switching", min(self.samples, MAX_SAMPLES))

    def estimated_seconds(self) -> float:
        return 0.05 + self.plan().seconds

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        if self.process:
            check_fit(self.system, self.process)
        elif self.system.structure is None:
            raise invalid("This system has a structure only in its modes; add a 'process'.", "system")
        plan = self.plan()
        # A tenth of the time is left for what the pieces spend on getting ready.
        room = 0.9 * (MAX_WORK_SECONDS - plan.seconds_per_piece) / plan.seconds_per_life
        if self.samples <= (fitting := min(room, MAX_SAMPLES)):
            return self
        instead = ""
        if plan.switching and plan.changes_per_life > 1_000:
            held = f"about {plan.changes_per_life:.2g}" if plan.changes_per_life < 1e300 else "countless"
            instead = f" A life holds {held} changes of mode, so the 'reliability' job with 'averaged' suits it."
        if not fitting >= 2:
            raise invalid(f"Even two of these lives would take more than {MAX_WORK_SECONDS // 3600} hours.{instead}")
        step = 10 ** max(math.floor(math.log10(fitting)) - 1, 0)
        cause = f"would take over {MAX_WORK_SECONDS // 3600} hours" if room < MAX_SAMPLES else "is too large"
        raise invalid(
            f"This simulation {cause}; at most {int(fitting // step * step):,} samples fit.{instead}", "samples"
        )


def run(request: SimulationRequest, progress: Progress = ignore_progress) -> SimulationResult:
    plan = request.plan()
    frame = plan.frame(request.times, request.permitted_risk, lambda: progress(0.0))
    tallies = [
        plan.run_piece(request.seed, piece, frame, lambda share, done=piece: progress((done + share) / plan.pieces))  # type: ignore[misc]
        for piece in range(plan.pieces)
    ]
    return _result(request, plan, tallies, frame, lambda _: progress(1.0))


def run_piece(request: SimulationRequest, piece: int, progress: Progress = ignore_progress) -> bytes:
    plan = request.plan()
    frame = plan.frame(request.times, request.permitted_risk, lambda: progress(0.0))
    return to_bytes(plan.run_piece(request.seed, piece, frame, progress), frame)


def combine(request: SimulationRequest, outputs: Sequence[bytes]) -> SimulationResult:
    tallies, frames = zip(*map(from_bytes, outputs), strict=True)
    return _result(request, request.plan(), tallies, frames[0], ignore_progress)


def _result(
    request: SimulationRequest, plan: Plan, tallies: Sequence[Tally], frame: Frame, progress: Progress
) -> SimulationResult:
    tally = reduce(Tally.plus, tallies)
    moments = [Moments.of(tally, frame, row) for row in range(request.system.best_state)]
    analytics, warnings = _analytics(request, plan, frame.times.tolist(), progress)
    result = SimulationResult(
        name=request.system.name,
        time_unit=request.system.time_unit,
        samples=tally.size,
        seed=request.seed,
        coupling=request.coupling if request.process else None,
        confidence=request.confidence,
        times=frame.times.tolist(),
        states=state_estimates(tally, frame, moments, request.confidence),
        risk=risk_estimate(tally, frame, request.confidence),
        mode_changes=tally.changes / tally.size if plan.switching else None,
        checks=[check for analytic in analytics for check in checks_of(analytic, tally, frame, moments)],
        analytic_curves=[
            AnalyticCurve(state=state, coupling=analytic.coupling, reliability=curve)
            for analytic in analytics
            for state, curve in enumerate(analytic.curves, 1)
        ],
        warnings=[*(request.process.notices() if request.process else []), *warnings],
    )
    result.warnings += _notices(result, moments, plan)
    return result


def _analytics(
    request: SimulationRequest, plan: Plan, times: list[float], progress: Progress
) -> tuple[list[Analytic], list[Notice]]:
    return [], [Notice(code="not_checked", detail="The analytic engine is not there yet.")]


def _notices(result: SimulationResult, moments: list[Moments], plan: Plan) -> Iterator[Notice]:
    if any(check.verdict == "disagrees" for check in result.checks):
        yield Notice(
            code="checks_disagree",
            detail="A simulated figure lies further from the analytic one than chance explains; see 'checks'. "
            "If another seed says the same, trust neither figure, and report the request as a bug.",
        )
    if not all(math.isfinite(found.mean + found.sd + found.kurtosis) for found in moments):
        yield Notice(
            code="beyond_range",
            detail="Some lives are too long for the range of computation, so the figures that they enter are null. "
            "Check the laws with very long tails.",
        )
    elif not all(found.mean_is_normal for found in moments):
        yield Notice(
            code="skewed_sample",
            detail="For lives this skewed the sample is small, so the intervals of the mean and the standard deviation "
            "hold the true values less often than they should. Raise 'samples'.",
        )
    risk = result.risk
    if (rare := min(risk.permitted, 1 - risk.permitted)) * result.samples < 20 or risk.interval.upper is None:
        yield Notice(
            code="few_failures",
            detail="Too few lives fall on one side of the risk time to place it well, and an end of its interval may "
            f"be null. It takes about {min(100 / rare, 1e300):.2g} samples; the 'reliability' job needs none.",
        )
    if plan.through_curves:
        yield Notice(
            code="sampled_from_block_curve",
            detail="A block has too many copies to sample one by one, so its order statistics were drawn from the "
            "curve of one copy. That curve is computed apart from the analytic engine, but it is not simulated.",
        )


KIND = JobKind(
    "simulation",
    SimulationRequest,
    SimulationResult,
    run,
    Split(count=lambda request: request.plan().pieces, run_piece=run_piece, combine=combine),
)

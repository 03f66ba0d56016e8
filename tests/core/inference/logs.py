"""Short ways to write a log and identify it."""

from quaylife.core.analyses.identification import IdentificationRequest, run
from quaylife.core.validation import parse


def identify(rows, **request):
    dataset = {"kind": "operation_log", "time_unit": "hour", "rows": rows}
    return run(parse(IdentificationRequest, {"dataset": dataset, **request}))


def changes(text, **fields):
    """'0a 2b' is state a from time 0, and b from time 2."""
    return [{"time": float(word[:-1]), "state": word[-1], **fields} for word in text.split()]


def intervals(*rows):
    return [{"start": start, "end": end, "state": state} for start, end, state in rows]


def sojourns(state, following, lengths):
    return [{"state": state, "next_state": following, "duration": float(length)} for length in lengths]


def way(result, start, end):
    return next(each for each in result.transitions if (each.start, each.end) == (start, end))


def warnings(result):
    return {warning.code: warning.detail for warning in result.warnings}

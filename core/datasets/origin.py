"""Dates as times since an origin. A moment is carried as microseconds since 1970, which floats hold exactly."""

from datetime import UTC, datetime, timedelta

import numpy as np

from quaylife.core.arrays import Floats
from quaylife.core.time_units import SECONDS

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
YEARS = range(1800, 2200)


def microseconds(moment: datetime) -> float:
    """Since 1970: in UTC if the moment has an offset, and on its own clock if not."""
    return float((moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or timedelta())) // _MICROSECOND)


def moment_at(since_1970: float, has_offset: bool) -> datetime:
    return (_EPOCH + int(since_1970) * _MICROSECOND).replace(tzinfo=UTC if has_offset else None)


def since_origin(
    moments: dict[str, Floats], has_offset: bool, origin: datetime | None, time_unit: str
) -> tuple[dict[str, Floats], datetime]:
    """Columns of moments as times in `time_unit`, and their origin: the earliest moment, unless one is given."""
    if time_unit not in SECONDS:
        raise ValueError(f"Dates cannot be counted in {time_unit!r}; use a time_unit among {', '.join(SECONDS)}.")
    if origin is None:
        # An offset can carry a date just beyond the years that an origin may have.
        limits = microseconds(datetime(YEARS[0], 1, 1)), microseconds(datetime(YEARS[-1], 12, 31))
        origin = moment_at(np.clip(np.nanmin(np.concatenate(list(moments.values()))), *limits), has_offset)
    elif has_offset and origin.tzinfo is None:
        raise ValueError(
            "These dates have a UTC offset, but the dataset's have none, so the two cannot be lined up; "
            "leave the offsets out, or upload the dataset again with its timezone."
        )
    elif not has_offset and origin.tzinfo is not None:
        raise ValueError(
            "These dates have no UTC offset, but the dataset's have one; add offsets such as +01:00, "
            "or send a file with the option timezone."
        )
    zero, unit = microseconds(origin), SECONDS[time_unit] * 1e6
    return {field: (column - zero) / unit for field, column in moments.items()}, origin

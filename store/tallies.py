"""Counts of ended jobs, kept in the database so that every API process reports those of every worker."""

from bisect import bisect_left
from dataclasses import dataclass

from sqlalchemy import Connection, select
from sqlalchemy.dialects import postgresql, sqlite

from quaylife.store.tables import tallies

BUCKET_SECONDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1_000, 3_000, 10_000, float("inf"))
"""Upper bounds. Their positions are stored, so changing them takes a migration."""


@dataclass(frozen=True)
class Tally:
    kind: str
    status: str
    code: str
    bucket: int
    jobs: int
    seconds: float


def _adding(row: postgresql.Insert | sqlite.Insert) -> postgresql.Insert | sqlite.Insert:
    sums = {"jobs": tallies.c.jobs + 1, "seconds": tallies.c.seconds + row.excluded.seconds}
    return row.on_conflict_do_update(index_elements=list(tallies.primary_key), set_=sums)


_ADD = {"postgresql": _adding(postgresql.insert(tallies)), "sqlite": _adding(sqlite.insert(tallies))}


def count_ended(connection: Connection, kind: str, status: str, code: str, seconds: float) -> None:
    tally = Tally(kind, status, code, bisect_left(BUCKET_SECONDS, seconds), 1, seconds)
    connection.execute(_ADD[connection.dialect.name], vars(tally))


def read_tallies(connection: Connection) -> list[Tally]:
    return [Tally(*row) for row in connection.execute(select(tallies))]

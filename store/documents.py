"""Stored systems, processes and datasets, with every version of each."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, and_, delete, exists, insert, select, update

from quaylife.store.columns import NOW
from quaylife.store.tables import documents, is_id, job_inputs, new_id, versions

ID_PREFIXES = {"system": "sys", "process": "prc", "dataset": "dat"}
"""The collections, each named as the field of a job request that refers to it."""


@dataclass(frozen=True)
class Content:
    """What a new version adds: a document's JSON, or a chunk of a dataset's rows."""

    data: bytes
    facts: dict[str, Any]
    """What listings show, such as the name."""
    row_count: int = 0


@dataclass(frozen=True)
class Version:
    document: int
    id: str
    version: int
    base_version: int
    row_count: int
    facts: dict[str, Any]
    created_at: datetime
    updated_at: datetime


_VERSIONS = select(
    versions.c.document,
    documents.c.id,
    versions.c.version,
    versions.c.base_version,
    versions.c.row_count,
    versions.c.facts,
    documents.c.created_at,
    versions.c.created_at.label("updated_at"),
).join_from(documents, versions)


def _visible(collection: str, version: int | None = None) -> Select[*tuple[Any, ...]]:
    wanted = documents.c.version if version is None else version
    return _VERSIONS.where(
        documents.c.collection == collection, documents.c.deleted_at.is_(None), versions.c.version == wanted
    )


def find(connection: Connection, collection: str, id: str, version: int | None = None) -> Version | None:
    """One version of a document: the latest by default."""
    if not is_id(id):
        return None
    row = connection.execute(_visible(collection, version).where(documents.c.id == id)).first()
    return None if row is None else Version(**row._mapping)


def lock(connection: Connection, collection: str, id: str) -> Version | None:
    """The latest version, which stays the latest until the transaction ends."""
    if is_id(id):
        connection.execute(select(documents.c.number).where(documents.c.id == id).with_for_update())
    return find(connection, collection, id)


def newest(connection: Connection, collection: str, before: int | None, limit: int) -> list[Version]:
    query = _visible(collection).order_by(documents.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(documents.c.number < before)
    return [Version(**row._mapping) for row in connection.execute(query)]


def create(connection: Connection, collection: str, content: Content) -> Version:
    id = new_id(ID_PREFIXES[collection])
    row = insert(documents).values(id=id, collection=collection, version=1, created_at=NOW)
    number, created_at = connection.execute(row.returning(documents.c.number, documents.c.created_at)).one()
    return add_version(connection, Version(number, id, 0, 0, 0, {}, created_at, created_at), content)


def add_version(connection: Connection, latest: Version, content: Content, *, appended: bool = False) -> Version:
    """Follow the locked `latest` with a version that replaces it, or that adds rows to it."""
    values = {
        "document": latest.document,
        "version": latest.version + 1,
        "base_version": latest.base_version if appended else latest.version + 1,
        "row_count": content.row_count + (latest.row_count if appended else 0),
        "facts": content.facts,
    }
    row = insert(versions).values(**values, created_at=NOW, content=content.data)
    updated_at = connection.execute(row.returning(versions.c.created_at)).scalar_one()
    connection.execute(update(documents).where(documents.c.number == latest.document).values(version=values["version"]))
    return Version(id=latest.id, created_at=latest.created_at, updated_at=updated_at, **values)  # type: ignore[arg-type]


def contents(connection: Connection, document: int, first: int, last: int) -> list[bytes]:
    """What each of the versions from `first` to `last` added."""
    chosen = and_(versions.c.document == document, versions.c.version.between(first, last))
    return list(connection.scalars(select(versions.c.content).where(chosen).order_by(versions.c.version)))


def chunks_holding(connection: Connection, dataset: Version, start: int, stop: int) -> tuple[int, list[bytes]]:
    """The chunks that hold the rows from `start` up to `stop`, and the number of rows before the first of them."""
    ends = select(versions.c.version, versions.c.row_count).where(
        versions.c.document == dataset.document, versions.c.version.between(dataset.base_version, dataset.version)
    )
    earlier = connection.execute(
        ends.where(versions.c.row_count <= start).order_by(versions.c.version.desc()).limit(1)
    ).first()
    last = connection.scalar(ends.where(versions.c.row_count >= stop).order_by(versions.c.version).limit(1))
    first, skipped = (earlier.version + 1, earlier.row_count) if earlier else (dataset.base_version, 0)
    return skipped, contents(connection, dataset.document, first, last or dataset.version)


def remove(connection: Connection, latest: Version) -> None:
    connection.execute(update(documents).where(documents.c.number == latest.document).values(deleted_at=NOW))


def unused(connection: Connection, limit: int) -> list[int]:
    """Deleted documents that no job refers to any more."""
    query = select(documents.c.number).where(documents.c.deleted_at.is_not(None), _UNREFERENCED).limit(limit)
    return list(connection.scalars(query))


def purge(connection: Connection, numbers: list[int]) -> None:
    connection.execute(delete(documents).where(documents.c.number.in_(numbers), _UNREFERENCED))


_UNREFERENCED = ~exists().where(job_inputs.c.document == documents.c.number)

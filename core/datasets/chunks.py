"""The stored form of a dataset's rows. Stored chunks are kept for good, so every version stays readable.

Version 1: the signature, the length of a header as four bytes, the header as JSON, then each column's bytes in the
header's order. Numbers are little-endian float64, and labels are int32 indices into the names in the header.
"""

import json
from typing import Any

import numpy as np

from quaylife.core.datasets.columns import Columns, Labels, length_of

_SIGNATURE = b"QLDS\x01"
_HEADER_START = len(_SIGNATURE) + 4


def pack(facts: dict[str, Any], columns: Columns) -> bytes:
    names = {field: column.names if isinstance(column, Labels) else None for field, column in columns.items()}
    header = json.dumps({"facts": facts, "row_count": length_of(columns), "columns": names}).encode()
    arrays = [
        column.codes.astype("<i4") if isinstance(column, Labels) else column.astype("<f8")
        for column in columns.values()
    ]
    return b"".join([_SIGNATURE, len(header).to_bytes(4, "little"), header, *(array.data for array in arrays)])


def unpack(chunk: bytes) -> tuple[dict[str, Any], Columns]:
    if chunk[: len(_SIGNATURE)] != _SIGNATURE:
        raise ValueError("These bytes are not a dataset, or were stored by a later release of Quaylife.")
    offset = _HEADER_START + int.from_bytes(chunk[len(_SIGNATURE) : _HEADER_START], "little")
    header = json.loads(bytes(chunk[_HEADER_START:offset]))
    columns: Columns = {}
    for field, names in header["columns"].items():
        stored = np.frombuffer(chunk, "<f8" if names is None else "<i4", header["row_count"], offset)
        offset += stored.nbytes
        columns[field] = stored.astype(float) if names is None else Labels(stored.astype(np.int32), tuple(names))
    return header["facts"], columns

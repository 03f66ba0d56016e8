"""From the bytes of an upload to a dataset."""

import json

from quaylife.api.files.options import ImportOptions
from quaylife.core.datasets import Dataset
from quaylife.core.errors import invalid


def read_dataset(body: bytes, options: ImportOptions) -> Dataset:
    """Read a JSON document, or raise InvalidInput with every mistake."""
    return Dataset.from_document(_decoded(body))


def read_appended(body: bytes, options: ImportOptions, first: Dataset) -> Dataset:
    """Read the rows that are to follow `first`."""
    return first.sequel(_decoded(body))


def _decoded(body: bytes) -> object:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise invalid(f"This is not JSON: {error}.") from None

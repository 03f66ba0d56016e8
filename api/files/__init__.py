"""Reads datasets from JSON, CSV and workbooks, as people really save them."""

from quaylife.api.files.options import ImportOptions
from quaylife.api.files.reader import read_appended, read_dataset

__all__ = ["ImportOptions", "read_appended", "read_dataset"]

"""Records to learn from: operation logs, life data and series, held as columns."""

from quaylife.core.datasets.columns import DatasetKind, Labels
from quaylife.core.datasets.dataset import Dataset
from quaylife.core.datasets.rows import AppendedRows, DatasetDocument, DatasetRow

__all__ = ["AppendedRows", "Dataset", "DatasetDocument", "DatasetKind", "DatasetRow", "Labels"]

"""For Hugging Face `datasets`."""

from typing import Any

import numpy as np
from datasets import Dataset

from . import Deduplicator

__all__ = ["deduplicate"]

_ROWS_AT_ONCE = 50_000


def deduplicate(dataset: Dataset, column: str = "text", **settings: Any) -> Dataset:
    """Returns the rows that are no near duplicate of an earlier row.

    The column is read in place, a batch at a time, so the dataset may be larger than memory.
    `settings` are those of `Deduplicator`.
    """
    tables = dataset.select_columns(column).with_format("arrow").iter(_ROWS_AT_ONCE)
    with Deduplicator(**settings) as seen:
        masks = [seen.add_batch(table[column]).keep for table in tables]
        kept_rows = np.flatnonzero(np.concatenate(masks)) if masks else []
        return dataset.select(kept_rows)

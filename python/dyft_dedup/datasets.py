"""For Hugging Face `datasets`."""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from datasets import Dataset, DatasetDict, IterableDataset, IterableDatasetDict

from . import Deduplicator
from ._runs import needs_run_name, open_for

__all__ = ["deduplicate"]

_ROWS_AT_ONCE = 50_000
_STREAMED_ROWS_AT_ONCE = 1000

_Data = TypeVar("_Data", bound=Dataset | DatasetDict | IterableDataset | IterableDatasetDict)


def deduplicate(dataset: _Data, column: str = "text", **settings: Any) -> _Data:
    """Returns the rows that are no near duplicate of an earlier row.

    The column is read in place, a batch at a time, so the dataset may be larger than memory.
    The splits of a dictionary are one corpus, in their order. An iterable dataset is filtered
    while it is read. `settings` are those of `Deduplicator`.
    """
    kept: Any
    if isinstance(dataset, DatasetDict):
        splits = _filter_splits(list(dataset.values()), column, settings)
        kept = DatasetDict(zip(dataset, splits, strict=True))
    elif isinstance(dataset, IterableDatasetDict):
        streams = _filter_streams(list(dataset.values()), column, settings)
        kept = IterableDatasetDict(zip(dataset, streams, strict=True))
    elif isinstance(dataset, IterableDataset):
        [kept] = _filter_streams([dataset], column, settings)
    else:
        [kept] = _filter_splits([dataset], column, settings)
    return kept


def _filter_splits(splits: list[Dataset], column: str, settings: dict[str, Any]) -> list[Dataset]:
    all_texts = (texts for split in splits for texts in _columns(split, column))
    kept = []
    with open_for(all_texts, settings) as seen:
        for split in splits:
            masks = [seen.add_batch(texts).keep for texts in _columns(split, column)]
            kept.append(split.select(np.flatnonzero(np.concatenate(masks)) if masks else []))
    return kept


def _columns(split: Dataset, column: str) -> Iterator[Any]:
    for table in split.select_columns(column).with_format("arrow").iter(_ROWS_AT_ONCE):
        yield table[column]


def _filter_streams(
    streams: list[IterableDataset], column: str, settings: dict[str, Any]
) -> list[IterableDataset]:
    if needs_run_name(settings):
        raise ValueError(
            "an iterable dataset may be read many times, and each time after the first would drop "
            "every row; with state=, give run= a name"
        )
    if len(streams) > 1 and settings.get("state") is not None:
        raise ValueError("with state=, give each iterable split a call and a run= of its own")
    # A wrong setting should fail here, and not when the first row is asked for.
    in_memory: dict[str, Any] = {**settings, "state": None, "run": None}
    Deduplicator(**in_memory).close()
    return [
        IterableDataset.from_generator(
            partial(_kept_rows, streams[:number], stream, column, settings),
            features=stream.features,
        ).with_format(_format_of(stream))
        for number, stream in enumerate(streams)
    ]


def _format_of(stream: IterableDataset) -> str | None:
    # The library has no public way to ask.
    formatting = getattr(stream, "_formatting", None)
    return getattr(formatting, "format_type", None)


def _kept_rows(
    earlier: list[IterableDataset], stream: IterableDataset, column: str, settings: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    with Deduplicator(**settings) as seen:
        for other in earlier:
            for batch in _batches(other):
                seen.add_batch(batch[column])
        for batch in _batches(stream):
            for row in np.flatnonzero(seen.add_batch(batch[column]).keep):
                yield {name: values[row] for name, values in batch.items()}


def _batches(stream: IterableDataset) -> Iterator[dict[str, list[Any]]]:
    # Plain iteration would give only some of the shards in a worker of a DataLoader.
    return stream.with_format(None).iter(_STREAMED_ROWS_AT_ONCE)

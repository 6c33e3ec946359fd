"""The adapters for datasets, pandas, Polars and datatrove."""

import json

import pandas as pd
import polars as pl
import pytest
from datasets import Dataset
from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.readers import JsonlReader
from datatrove.pipeline.writers import JsonlWriter

from dyft_dedup.datasets import deduplicate
from dyft_dedup.datatrove import DyftFilter
from dyft_dedup.pandas import keep_mask as pandas_keep_mask
from dyft_dedup.polars import keep_mask as polars_keep_mask
from support import numbered

# Row 2 copies row 0. Missing texts are kept, and are no copies of each other.
TEXTS = ["a b", None, "A, B!", "c", None]
IS_KEPT = [True, True, False, True, True]


@pytest.fixture
def dataset():
    return Dataset.from_dict({"body": TEXTS, "row": range(len(TEXTS))})


def test_a_dataset_loses_its_duplicates(dataset):
    kept = deduplicate(dataset, "body")

    assert list(kept["row"]) == [0, 1, 3, 4]


def test_a_selection_of_a_dataset_is_read_in_its_own_order(dataset):
    copy_before_original = dataset.select([2, 3, 0])

    kept = deduplicate(copy_before_original, "body")

    assert list(kept["row"]) == [2, 3]


def test_an_empty_dataset_stays_empty(dataset):
    kept = deduplicate(dataset.select([]), "body")

    assert len(kept) == 0


@pytest.mark.parametrize("dtype", [None, object, "string[python]", "string[pyarrow]", "category"])
def test_a_pandas_mask_has_the_index_of_its_series(dtype):
    labels = ["v", "w", "x", "y", "z"]
    series = pd.Series(TEXTS, index=labels, dtype=dtype)

    mask = pandas_keep_mask(series)

    assert mask.to_dict() == dict(zip(labels, IS_KEPT, strict=True))


@pytest.fixture
def polars_frame():
    """A frame made of two, with the original in the first and its copy in the second."""
    first = pl.DataFrame({"text": TEXTS[:2]})
    second = pl.DataFrame({"text": TEXTS[2:]})
    return pl.concat([first, second])


def test_a_polars_mask_covers_every_chunk(polars_frame):
    mask = polars_keep_mask(polars_frame["text"])

    assert mask.to_list() == IS_KEPT


def test_a_polars_mask_takes_settings_and_filters_its_frame(polars_frame):
    mask = polars_keep_mask(polars_frame["text"], window=1)

    assert polars_frame.filter(mask).height == sum(IS_KEPT)


def test_datatrove_sends_a_copy_to_the_exclusion_writer_with_its_original(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/x.jsonl").write_text(numbered(["a", "b", "a"]))
    kept_writer = JsonlWriter(str(tmp_path / "kept"), compression=None)
    dropped_writer = JsonlWriter(str(tmp_path / "dropped"), compression=None)
    steps = [
        JsonlReader(str(tmp_path / "in")),
        # With batches of two, the copy is in another batch than its original.
        DyftFilter(dropped_writer, batch_size=2),
        kept_writer,
    ]

    LocalPipelineExecutor(steps, logging_dir=str(tmp_path / "logs")).run()

    kept_lines = (tmp_path / "kept/00000.jsonl").read_text().splitlines()
    assert len(kept_lines) == 2
    dropped = json.loads((tmp_path / "dropped/00000.jsonl").read_text())
    assert dropped["metadata"]["duplicate_of"] == "0"

"""Jobs that are tried again, through the deduplicator and the adapters."""

import json
import warnings

import pandas as pd
import polars as pl
import pytest
from datasets import Dataset, DatasetDict, IterableDatasetDict
from datatrove.data import Document
from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.base import PipelineStep

from dyft_dedup import Deduplicator, DyftError
from dyft_dedup.datasets import deduplicate
from dyft_dedup.datatrove import DyftFilter
from dyft_dedup.pandas import keep_mask as pandas_keep_mask
from dyft_dedup.polars import keep_mask as polars_keep_mask
from support import run_dyft

MONDAY = ["a", "b", "A!"]
TUESDAY = ["b", "c"]


def entries(state):
    return json.loads(run_dyft("inspect", state))["entries"]


def by_name(texts, state):
    with Deduplicator(state=state, run=texts[0]) as seen:
        return [
            text for text, verdict in zip(texts, seen.add_batch(texts), strict=True) if verdict.keep
        ]


def by_pandas(texts, state):
    series = pd.Series(texts)
    return series[pandas_keep_mask(series, state=state)].tolist()


def by_polars(texts, state):
    series = pl.Series(texts)
    return series.filter(polars_keep_mask(series, state=state)).to_list()


def by_datasets(texts, state):
    return list(deduplicate(Dataset.from_dict({"text": texts}), state=state)["text"])


def by_iterable_dataset(texts, state):
    stream = Dataset.from_dict({"text": texts}).to_iterable_dataset()
    return [row["text"] for row in deduplicate(stream, state=state, run=texts[0])]


def by_datatrove(texts, state):
    documents = [Document(text, id=text) for text in texts]
    return [document.text for document in DyftFilter(state=state).run(documents)]


@pytest.mark.parametrize(
    "kept", [by_name, by_pandas, by_polars, by_datasets, by_iterable_dataset, by_datatrove]
)
def test_the_same_call_gives_the_same_answer(kept, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for _ in range(2):
            assert kept(MONDAY, tmp_path) == ["a", "b"]
            assert kept(TUESDAY, tmp_path) == ["c"]

    assert entries(tmp_path) == 3


def test_the_same_rows_in_another_order_are_warned_of(tmp_path):
    by_pandas(MONDAY, tmp_path)

    with pytest.warns(UserWarning, match="no document of this run is new"):
        by_pandas(MONDAY[::-1], tmp_path)


def test_an_old_run_with_other_texts_is_refused(tmp_path):
    by_name(MONDAY, tmp_path)
    by_name(TUESDAY, tmp_path)

    with pytest.raises(DyftError, match="cannot be repeated"):
        by_name(["a", "other"], tmp_path)


def test_a_run_needs_a_state():
    with pytest.raises(ValueError, match="needs state"):
        Deduplicator(run="monday")


def test_a_second_try_outside_a_run_is_warned_of(tmp_path):
    with Deduplicator(state=tmp_path) as seen:
        seen.add("a", id="page")

    with Deduplicator(state=tmp_path) as seen, pytest.warns(UserWarning, match="earlier run"):
        seen.add("a", id="page")


class Upload(PipelineStep):
    """Like a writer, it does its last work after the step before it has ended."""

    def __init__(self, fails):
        super().__init__()
        self.fails = fails

    def run(self, data, rank=0, world_size=1):
        yield from data
        if self.fails:
            raise OSError("the upload failed")


@pytest.mark.parametrize("run", [None, "monday"])
def test_datatrove_saves_only_after_the_last_step(run, tmp_path):
    state = tmp_path / "state"

    def execute(upload):
        documents = [Document(text, id=text) for text in MONDAY]
        steps = [documents, DyftFilter(state=state, run=run), upload]
        LocalPipelineExecutor(steps, logging_dir=str(tmp_path / "logs")).run()

    with pytest.raises(OSError, match="upload"):
        execute(Upload(fails=True))
    assert entries(state) == 0

    execute(Upload(fails=False))
    assert entries(state) == 2


def test_datatrove_can_go_again_after_a_step_that_is_no_generator_has_failed(tmp_path):
    failures = [OSError("the step failed")]

    def eager(data, rank, world_size):
        for _ in data:
            if failures:
                raise failures.pop()

    documents = [Document(text, id=text) for text in MONDAY]
    steps = [documents, DyftFilter(state=tmp_path / "state"), eager]
    executor = LocalPipelineExecutor(steps, logging_dir=str(tmp_path / "logs"))
    # Its traceback holds the failed task, as in a notebook.
    with pytest.raises(OSError) as failure:
        executor.run()
    assert failure.match("the step failed")
    assert entries(tmp_path / "state") == 0

    executor.run()

    assert entries(tmp_path / "state") == 2


@pytest.fixture
def splits():
    return {
        "train": Dataset.from_dict({"text": MONDAY}),
        "test": Dataset.from_dict({"text": TUESDAY}),
    }


def test_the_splits_of_a_dictionary_are_one_corpus(splits):
    streams = {name: split.to_iterable_dataset(num_shards=2) for name, split in splits.items()}
    for dictionary in (DatasetDict(splits), IterableDatasetDict(streams)):
        kept = deduplicate(dictionary)

        assert type(kept) is type(dictionary)
        assert [row["text"] for row in kept["test"]] == ["c"]
        assert [row["text"] for row in kept["train"]] == ["a", "b"]


def test_an_iterable_dataset_with_a_state_needs_a_name(splits, tmp_path):
    with pytest.raises(ValueError, match="run="):
        deduplicate(splits["train"].to_iterable_dataset(), state=tmp_path)


def test_an_iterable_dataset_keeps_its_format():
    stream = Dataset.from_dict({"text": MONDAY, "sizes": [[1], [2], [3]]}).to_iterable_dataset()

    rows = list(deduplicate(stream.with_format("numpy")))

    assert [row["sizes"].tolist() for row in rows] == [[1], [2]]


def test_an_empty_name_is_no_state_folder():
    with pytest.raises(ValueError, match="must name a folder"):
        Deduplicator(state="")


def test_a_closed_deduplicator_cannot_start_a_block():
    seen = Deduplicator()
    seen.close()

    with pytest.raises(ValueError, match="closed"), seen:
        pytest.fail("the block was entered")


@pytest.mark.parametrize("keep_mask", [pandas_keep_mask, polars_keep_mask])
def test_a_mask_needs_a_column(keep_mask):
    with pytest.raises(TypeError, match="not a list"):
        keep_mask(MONDAY)

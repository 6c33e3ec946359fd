"""Ids, times and scopes that are missing, and arguments that are no columns."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dyft_dedup import Deduplicator

MISSING = [None, float("nan"), np.float32("nan"), pd.NA, pd.NaT, pa.scalar(None, pa.string())]


def test_automatic_ids_go_on_after_reopening(tmp_path):
    for text in ("a", "b"):
        with Deduplicator(state=tmp_path, ids_are_keys=True) as seen:
            seen.add(text)

    with Deduplicator(state=tmp_path) as seen:
        assert seen.query_batch(["a", "b"]).duplicate_of == ["0", "1"]


@pytest.mark.parametrize("missing", MISSING, ids=repr)
def test_a_missing_id_is_an_automatic_one_that_replaces_no_key(missing):
    seen = Deduplicator(ids_are_keys=True)

    seen.add_batch(["a", "b", "c"], ids=[1, missing, missing])

    assert seen.query_batch(["a", "b", "c"]).duplicate_of == ["1", "3", "4"]


@pytest.mark.parametrize("missing", MISSING, ids=repr)
def test_a_missing_text_is_blank_and_a_missing_scope_is_none(missing):
    seen = Deduplicator()
    seen.add("a")

    verdicts = seen.add_batch([missing, "a", "a"], scopes=["x", missing, "None"])

    assert [verdict.status for verdict in verdicts] == ["empty", "duplicate", "new"]


def test_a_missing_time_is_that_of_the_document_before():
    seen = Deduplicator(window_time=60)

    verdicts = seen.add_batch(["a", "a"], times=[1_700_000_000, pd.NaT])

    assert verdicts.keep.tolist() == [True, False]


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_a_whole_table_is_refused(table):
    with pytest.raises(TypeError, match="one column"):
        Deduplicator().add_batch(table({"text": ["a", "a"]}))


def test_halves_of_surrogate_pairs_tell_texts_and_keys_apart():
    seen = Deduplicator(ids_are_keys=True)

    verdicts = seen.add_batch(["no. \udcc0", "no. \udce0"], ids=["\udcc0", "\udce0"])

    assert verdicts.keep.all()
    assert len(seen) == 2

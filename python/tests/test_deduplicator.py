import json
import os
import signal
import threading
import time
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from conftest import dyft, jsonl
from dyft_dedup import Deduplicator, DyftError, Index


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"window": 500, "threshold": 0.6, "remember": "all"},
        {"sketch": "simhash"},
        {"verify": "exact"},
    ],
)
def test_the_verdicts_are_those_of_the_command(texts, settings):
    flags = [f"--{name}={value}" for name, value in settings.items()]
    lines = dyft("stream", "--emit=annotated", *flags, input=jsonl(texts)).splitlines()
    expected = [json.loads(line)["dedup"]["duplicate_of"] for line in lines]
    assert any(expected)
    assert Deduplicator(**settings).add_batch(texts).duplicate_of == expected
    one_by_one = Deduplicator(**settings)
    assert [one_by_one.add(text).duplicate_of for text in texts] == expected


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.string_view()])
def test_arrow_columns(kind):
    array = pa.array(["skipped", "é a", None, "b", "É A"], kind)[1:]
    for column in [array, pa.chunked_array([array[:1], array[1:]])]:
        assert [one.status for one in Deduplicator().add_batch(column)] == [
            "new",
            "empty",
            "new",
            "duplicate",
        ]


def test_query_remove_scopes_and_keys():
    seen = Deduplicator()
    assert seen.query("a \ud800").status == "new"
    seen.add("a \ud800", 7, scope="x")
    verdict = seen.query("A \ud800", scope="x")
    assert (verdict.keep, verdict.duplicate_of, verdict.similarity, verdict.distance) == (
        False,
        "7",
        1.0,
        0,
    )
    assert seen.query_batch(["a \ud800"] * 2, scopes=["y", "x"]).keep.tolist() == [True, False]
    assert (seen.remove(7), seen.remove(7), len(seen)) == (True, False, 0)
    assert Deduplicator(ids_are_keys=True).add_batch(["a", "a"], ["k", "k"])[-1].status == "seen"


@pytest.mark.parametrize("span", [10, "10s", timedelta(seconds=10)])
def test_a_window_of_time(span):
    times = [datetime(2024, 1, 1), 1704067208, "2024-01-01T00:00:16Z"]
    assert Deduplicator(window_time=span).add_batch(["a"] * 3, times=times).keep.tolist() == [
        True,
        False,
        True,
    ]


def test_state_is_shared_with_the_command_and_saved_only_on_success(tmp_path):
    state = tmp_path / "state"
    with Deduplicator(state=state, ngram=1) as seen:
        seen.add("a b")
        with pytest.raises(DyftError, match="in use"):
            Deduplicator(state=state)
    with pytest.raises(KeyError), Deduplicator(state=state) as seen:
        seen.add("lost")
        raise KeyError
    with pytest.raises(ValueError, match="ngram 1, not 2"):
        Deduplicator(state=state, ngram=2)
    assert dyft("stream", "--state", state, input=jsonl(["b a", "lost"])) == jsonl(["lost"], 1)


def test_vectors():
    rows = np.random.default_rng(1).normal(size=(2, 64))
    matrix = np.asfortranarray([rows[0], rows[1], 3 * rows[0]])
    assert Deduplicator(sketch="simhash").add_vectors(matrix).duplicate_of == [None, None, "0"]
    with pytest.raises(ValueError, match="finite"):
        Deduplicator(sketch="cws").add_vectors([[1.0, float("nan")]])


def test_mistakes_are_named():
    for call, error, phrase in [
        (lambda: Deduplicator(treshold=0.5), TypeError, "treshold"),
        (lambda: Deduplicator(threshold=80), ValueError, "at most 1"),
        (lambda: Deduplicator(tokens="letters"), ValueError, "graphemes"),
        (lambda: Deduplicator().add_batch("text"), TypeError, "one str"),
        (lambda: Deduplicator().add_batch([b"text"]), TypeError, "bytes"),
        (lambda: Deduplicator().add_batch(pa.array([1])), TypeError, "Int64"),
        (lambda: Deduplicator().add_batch(["a"], ["x", "y"]), ValueError, "ids"),
        (lambda: Index(4, 2, 1).insert([[0, 1, 2]]), ValueError, "length"),
        (lambda: Index(4, 2, 1).insert([[0, 1, 2, 4]]), ValueError, "at most 3"),
    ]:
        with pytest.raises(error, match=phrase):
            call()


def test_a_batch_lets_other_threads_run_and_heeds_ctrl_c(texts):
    seen, many = Deduplicator(remember="all"), texts * 200

    def interrupt():
        while len(seen) == 0:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        seen.add_batch(many)
    assert 0 < len(seen) < len(many)


def test_the_index_answers_as_a_scan_does():
    rng = np.random.default_rng(1)
    sketches = rng.integers(0, 4, (5000, 11), dtype=np.uint8)
    index = Index(11, 2, 2)
    assert index.remove(index.insert(sketches)[:1000]) == 1000
    nearest_ids, _ = index.nearest(sketches[:200])
    assert -1 in nearest_ids and nearest_ids.max() > 0
    for query, nearest in zip(sketches[:200], nearest_ids, strict=True):
        distances = (sketches != query).sum(axis=1)
        expected = sorted(
            (distances[id], id) for id in np.flatnonzero(distances <= 2) if id >= 1000
        )
        ids, found = index.search(query)
        assert list(zip(found, ids, strict=True)) == expected
        assert nearest == (expected[0][1] if expected else -1)

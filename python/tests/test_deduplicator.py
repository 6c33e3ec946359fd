"""`Deduplicator`, which gives a verdict on each text or vector."""

import json
import signal
import threading
import time
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from dyft_dedup import Deduplicator, DyftError
from support import numbered, run_dyft

# A Python string may hold half of a surrogate pair, which UTF-8 cannot.
ILL_FORMED_TEXT = "a \ud800"


def originals_by_the_command(texts, settings):
    """For each text, the id of its original according to `dyft stream`, or None."""
    flags = [f"--{name}={value}" for name, value in settings.items()]
    output = run_dyft("stream", "--emit=annotated", *flags, input=numbered(texts))
    return [json.loads(line)["dedup"]["duplicate_of"] for line in output.splitlines()]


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
    expected = originals_by_the_command(texts, settings)
    assert any(expected), "the corpus must have duplicates"

    in_one_batch = Deduplicator(**settings).add_batch(texts).duplicate_of
    seen = Deduplicator(**settings)
    one_by_one = [seen.add(text).duplicate_of for text in texts]

    assert in_one_batch == expected
    assert one_by_one == expected


@pytest.mark.parametrize("string_type", [pa.string(), pa.large_string(), pa.string_view()])
def test_an_arrow_column_may_be_sliced_or_chunked(string_type):
    sliced = pa.array(["skipped", "é a", None, "b", "É A"], string_type)[1:]
    chunked = pa.chunked_array([sliced[:1], sliced[1:]])

    for column in [sliced, chunked]:
        verdicts = Deduplicator().add_batch(column)

        assert [verdict.status for verdict in verdicts] == ["new", "empty", "new", "duplicate"]


def test_a_query_remembers_nothing():
    seen = Deduplicator()

    verdict = seen.query(ILL_FORMED_TEXT)

    assert verdict.status == "new"
    assert len(seen) == 0


def test_a_verdict_names_the_original_and_says_how_near_it_is():
    seen = Deduplicator()
    seen.add(ILL_FORMED_TEXT, id=7, scope="x")

    verdict = seen.query(ILL_FORMED_TEXT.upper(), scope="x")

    assert verdict.keep is False
    assert verdict.duplicate_of == "7"
    assert verdict.similarity == 1.0
    assert verdict.distance == 0


def test_a_text_matches_only_within_its_scope():
    seen = Deduplicator()
    seen.add(ILL_FORMED_TEXT, id=7, scope="x")

    verdicts = seen.query_batch([ILL_FORMED_TEXT, ILL_FORMED_TEXT], scopes=["y", "x"])

    assert verdicts.keep.tolist() == [True, False]


def test_remove_forgets_an_id_and_says_whether_it_was_there():
    seen = Deduplicator()
    seen.add(ILL_FORMED_TEXT, id=7, scope="x")

    assert seen.remove(7) is True
    assert seen.remove(7) is False
    assert len(seen) == 0


def test_when_ids_are_keys_a_repeated_document_is_seen():
    seen = Deduplicator(ids_are_keys=True)

    verdicts = seen.add_batch(["a", "a"], ids=["key", "key"])

    assert verdicts[-1].status == "seen"


@pytest.mark.parametrize("ten_seconds", [10, "10s", timedelta(seconds=10)])
def test_a_window_of_time_takes_each_form_of_a_span_and_of_a_time(ten_seconds):
    midnight = datetime(2024, 1, 1)
    eight_seconds_later = 1704067208
    sixteen_seconds_later = "2024-01-01T00:00:16Z"
    times = [midnight, eight_seconds_later, sixteen_seconds_later]

    verdicts = Deduplicator(window_time=ten_seconds).add_batch(["a", "a", "a"], times=times)

    assert verdicts.keep.tolist() == [True, False, True]


@pytest.fixture
def state(tmp_path):
    """A state folder that holds "a b". Its shingles are single words, so "b a" is a copy."""
    folder = tmp_path / "state"
    with Deduplicator(state=folder, ngram=1) as seen:
        seen.add("a b")
    return folder


def test_the_command_reads_a_state_that_python_saved(state):
    output = run_dyft("stream", "--state", state, input=numbered(["b a"]))

    assert output == ""


def test_a_state_cannot_be_opened_twice(state):
    with Deduplicator(state=state), pytest.raises(DyftError, match="in use"):
        Deduplicator(state=state)


def test_a_state_refuses_other_sketch_settings(state):
    with pytest.raises(ValueError, match="ngram 1, not 2"):
        Deduplicator(state=state, ngram=2)


def test_a_block_that_raises_saves_nothing_and_loses_nothing_saved(state):
    with pytest.raises(KeyError), Deduplicator(state=state) as seen:
        seen.add("unsaved")
        raise KeyError

    output = run_dyft("stream", "--state", state, input=numbered(["b a", "unsaved"]))

    assert output == numbered(["unsaved"], first_id=1)


def test_vectors_match_by_direction_in_a_matrix_that_is_stored_by_columns():
    original, unrelated = np.random.default_rng(1).normal(size=(2, 64))
    matrix = np.asfortranarray([original, unrelated, 3 * original])

    verdicts = Deduplicator(sketch="simhash").add_vectors(matrix)

    assert verdicts.duplicate_of == [None, None, "0"]


def test_a_vector_must_be_finite():
    with pytest.raises(ValueError, match="finite"):
        Deduplicator(sketch="cws").add_vectors([[1.0, float("nan")]])


@pytest.mark.parametrize(
    ("settings", "error", "phrase"),
    [
        ({"treshold": 0.5}, TypeError, "treshold"),
        ({"threshold": 80}, ValueError, "at most 1"),
        ({"tokens": "letters"}, ValueError, "graphemes"),
    ],
)
def test_a_wrong_setting_is_named(settings, error, phrase):
    with pytest.raises(error, match=phrase):
        Deduplicator(**settings)


@pytest.mark.parametrize(
    ("batch", "phrase"),
    [("text", "one str"), ([b"text"], "bytes"), (pa.array([1]), "Int64")],
)
def test_a_batch_of_a_wrong_type_is_named(batch, phrase):
    with pytest.raises(TypeError, match=phrase):
        Deduplicator().add_batch(batch)


def test_a_batch_needs_as_many_ids_as_texts():
    with pytest.raises(ValueError, match="ids"):
        Deduplicator().add_batch(["a"], ids=["x", "y"])


def test_a_long_batch_lets_other_threads_run_and_heeds_ctrl_c(texts):
    seen = Deduplicator(remember="all")
    long_batch = texts * 200
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_ctrl_c_once_the_batch_runs():
        while len(seen) == 0:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press_ctrl_c_once_the_batch_runs, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        seen.add_batch(long_batch)

    assert len(seen) > 0
    assert len(seen) < len(long_batch)

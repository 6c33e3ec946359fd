"""Arrow that pyarrow, Polars and datasets write comes out with the same values and types."""

import random
import subprocess
import uuid

import polars as pl
import pyarrow as pa
import pytest
from datasets import Dataset, DatasetDict, load_from_disk

from arrow_support import ROWS, SCALARS, or_null, random_table, random_type
from support import DYFT_COMMAND, run_dyft


def write(path, table, as_file=True, compression=None, batch_rows=None):
    options = pa.ipc.IpcWriteOptions(compression=compression)
    new_writer = pa.ipc.new_file if as_file else pa.ipc.new_stream
    with new_writer(path, table.schema, options=options) as writer:
        writer.write_table(table, max_chunksize=batch_rows)


def deduplicated(tmp_path, table, *flags, as_file=True, **writing):
    write(tmp_path / "in.arrow", table, as_file, **writing)
    run_dyft("stream", tmp_path / "in.arrow", "--output", tmp_path / "out.arrow", *flags)
    open_reader = pa.ipc.open_file if as_file else pa.ipc.open_stream
    written = open_reader(tmp_path / "out.arrow").read_all()
    written.validate(full=True)
    return written


def originals(tmp_path, table, *flags):
    written = deduplicated(tmp_path, table, "--emit=annotated", *flags)
    return [verdict["duplicate_of"] for verdict in written["dedup"].to_pylist()]


def columns_that_parquet_lacks(numbers):
    """Two rows of a column are equal just if their numbers are."""
    words = pa.array([f"a word that is not short, {number}" for number in numbers])
    integers = pa.array(numbers)
    lists = [[number, None] for number in numbers]
    kinds = pa.array([number % 2 for number in numbers], pa.int8())
    rows = pa.array(range(len(numbers)), pa.int32())
    return {
        "view": words.cast(pa.string_view()),
        "binary_view": words.cast(pa.binary()).cast(pa.binary_view()),
        "dictionary": words.dictionary_encode(),
        "runs": pa.RunEndEncodedArray.from_arrays(pa.array(range(1, len(numbers) + 1)), words),
        "sparse": pa.UnionArray.from_sparse(kinds, [words, integers]),
        "dense": pa.UnionArray.from_dense(kinds, rows, [words, integers]),
        "large_list": pa.array(lists, pa.large_list(pa.int16())),
        "fixed_list": pa.array(lists, pa.list_(pa.int16(), 2)),
        "list_view": pa.array(lists, pa.list_view(pa.int16())),
        "interval": pa.array([(1, 2, n) for n in numbers], pa.month_day_nano_interval()),
        "date64": pa.array([number * 86_400_000 for number in numbers], pa.date64()),
        "seconds": pa.array([number * 10 for number in numbers], pa.timestamp("s")),
        "uuid": pa.array([uuid.UUID(int=number).bytes for number in numbers], pa.uuid()),
    }


@pytest.mark.parametrize("seed", range(6))
def test_random_tables_keep_their_values_and_types(tmp_path, seed):
    rng = random.Random(seed)
    table, kept_rows = random_table(rng)
    others = pa.table(columns_that_parquet_lacks([rng.randrange(99) for _ in range(ROWS)]))
    whole = table
    for field, column in zip(others.schema, others.columns, strict=True):
        whole = whole.append_column(field, column)

    written = deduplicated(
        tmp_path,
        whole,
        as_file=seed % 2 == 0,
        compression=[None, "lz4", "zstd"][seed % 3],
        batch_rows=rng.choice([700, ROWS]),
    )

    assert written.schema.equals(whole.schema, check_metadata=True)
    assert written.select(table.column_names).equals(table.take(kept_rows))
    other_rows = others.to_pylist()
    assert written.select(others.column_names).to_pylist() == [other_rows[n] for n in kept_rows]


def first_equals(values):
    firsts = [values.index(value) for value in values]
    return [None if first == row else str(first) for row, first in enumerate(firsts)]


@pytest.mark.parametrize("seed", range(len(SCALARS) + 6))
def test_rows_share_a_scope_just_if_its_values_are_equal(tmp_path, seed):
    rng = random.Random(seed)
    kind, make = SCALARS[seed] if seed < len(SCALARS) else random_type(rng, 1 + seed % 3)
    choices = [or_null(make)(rng) for _ in range(12)]
    scopes = pa.array([rng.choice(choices) for _ in range(40)], kind)
    table = pa.table({"id": range(40), "text": ["a"] * 40, "scope": scopes})

    assert originals(tmp_path, table, "--scope-field=scope") == first_equals(list(scopes))


def test_so_it_is_with_the_types_that_parquet_lacks(tmp_path):
    numbers = [1, 2, 10, 1, 3, 2]
    table = pa.table({"id": range(6), "text": ["a"] * 6, **columns_that_parquet_lacks(numbers)})

    for name in table.column_names[2:]:
        assert originals(tmp_path, table, f"--scope-field={name}") == first_equals(numbers), name


def test_chats_and_paths_are_read_as_in_json(tmp_path):
    def chat(reply):
        return [{"role": "user", "content": "1 + 1?"}, {"role": "assistant", "content": reply}]

    messages = [chat("2"), chat("-2"), chat("2")]
    table = pa.table({"meta": [{"n": n} for n in range(3)], "messages": messages})

    assert originals(tmp_path, table, "--id-field=meta.n") == [None, None, "0"]
    first_turn = ["--id-field=meta.n", "--text-field=messages.0.content"]
    assert originals(tmp_path, table, *first_turn) == [None, "0", "0"]


def test_a_large_batch_stays_one_batch(tmp_path):
    texts = [f"text {number // 2}" for number in range(100_000)]

    written = deduplicated(tmp_path, pa.table({"text": texts}))

    assert written["text"].num_chunks == 1
    assert written["text"].to_pylist() == texts[::2]


def test_polars_reads_what_it_wrote(tmp_path):
    frame = pl.DataFrame({"text": ["a", "b", "A"], "kind": ["x", "y", "x"]})
    frame = frame.with_columns(pl.col("kind").cast(pl.Categorical))
    frame.write_ipc(tmp_path / "in.feather", compression="lz4")

    run_dyft("stream", tmp_path / "in.feather", "--output", tmp_path / "out.feather")

    assert pl.read_ipc(tmp_path / "out.feather").equals(frame.head(2))


def test_a_saved_data_set_can_be_loaded_again(tmp_path):
    splits = {
        "test": Dataset.from_dict({"text": ["a", "b", "a"], "label": ["x", "y", "x"]}),
        "train": Dataset.from_dict({"text": ["b", "c"], "label": ["y", "x"]}),
    }
    DatasetDict(splits).class_encode_column("label").save_to_disk(tmp_path / "in")
    # This leaves a copy of every row in a cache file.
    load_from_disk(tmp_path / "in").map(lambda row: {"len": len(row["text"])})

    run_dyft("batch", tmp_path / "in", "--output", tmp_path / "out")

    loaded = load_from_disk(tmp_path / "out")
    assert list(loaded["test"]["text"]) == ["a", "b"]
    assert list(loaded["train"]["text"]) == ["c"]
    assert loaded["train"].features["label"].names == ["x", "y"]

    run_dyft("batch", tmp_path / "in", "--output", tmp_path / "all", "--emit=annotated")
    annotated = load_from_disk(tmp_path / "all")["train"]
    assert annotated[0]["dedup"]["similarity"] == 1
    assert annotated.features["label"].names == ["x", "y"]


@pytest.mark.parametrize("as_file", [True, False])
def test_a_file_that_is_cut_short_or_doubled_fails(tmp_path, as_file):
    write(tmp_path / "in.arrow", pa.table({"text": ["a", "b"] * 50}), as_file)
    whole = (tmp_path / "in.arrow").read_bytes()

    for damaged in [whole[:20], whole[:-100]] + ([] if as_file else [whole * 2]):
        run = subprocess.run([*DYFT_COMMAND, "stream"], input=damaged, capture_output=True)

        assert run.returncode == 1
        assert b"Arrow" in run.stderr

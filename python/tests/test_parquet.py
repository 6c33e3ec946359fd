"""Parquet that pyarrow writes comes out with the same values, types and properties."""

import json
import random
import subprocess
import uuid
from datetime import date, datetime
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from arrow_support import ROWS, SCALARS, random_table, random_type
from support import DYFT_COMMAND, run_dyft


def deduplicated(tmp_path, table, *flags, **writing):
    pq.write_table(table, tmp_path / "in.parquet", **writing)
    run_dyft("stream", tmp_path / "in.parquet", "--output", tmp_path / "out.parquet", *flags)
    return pq.ParquetFile(tmp_path / "out.parquet")


def originals(tmp_path, table, *flags, **writing):
    output = deduplicated(tmp_path, table, "--emit=annotated", *flags, **writing)
    return [verdict["duplicate_of"] for verdict in output.read()["dedup"].to_pylist()]


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_keep_their_values_and_types(tmp_path, seed):
    rng = random.Random(seed)
    table, kept_rows = random_table(rng)
    writing = {
        "compression": rng.choice(["none", "snappy", "gzip", "brotli", "zstd", "lz4"]),
        "data_page_version": rng.choice(["1.0", "2.0"]),
        "data_page_size": 500,
        "row_group_size": rng.choice([700, ROWS]),
        "use_dictionary": rng.random() < 0.5,
        "store_decimal_as_integer": rng.random() < 0.5,
        "write_page_checksum": True,
    }

    output = deduplicated(tmp_path, table, **writing)

    source = pq.ParquetFile(tmp_path / "in.parquet")
    assert output.schema.equals(source.schema)
    assert output.metadata.metadata == source.metadata.metadata
    written, expected = output.read(), source.read().take(kept_rows)
    assert written.schema == expected.schema
    assert written.drop("category").equals(expected.drop("category"))
    assert written["category"].to_pylist() == expected["category"].to_pylist()

    annotated = deduplicated(tmp_path, table, "--emit=annotated", **writing).read()
    assert annotated.drop("dedup").schema == expected.schema


@pytest.mark.parametrize("seed", range(20))
def test_rows_share_a_scope_just_if_its_values_are_equal(tmp_path, seed):
    rng = random.Random(seed)
    kind, make = SCALARS[seed] if seed % 2 else random_type(rng, 1 + seed % 3)
    pool = pa.array([make(rng) for _ in range(60)], kind)
    scopes = pool.take([rng.randrange(len(pool)) for _ in range(200)])
    table = pa.table({"id": range(200), "text": ["same"] * 200, "scope": scopes})

    found = originals(tmp_path, table, "--scope-field=scope", data_page_size=100)

    first_rows = [next(row for row in range(200) if scopes[row].equals(one)) for one in scopes]
    assert found == [None if first == row else str(first) for row, first in enumerate(first_rows)]


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (Decimal("-0.05"), pa.decimal128(5, 2), "-0.05"),
        (Decimal(10**37), pa.decimal128(38, 0), str(10**37)),
        (Decimal(-256), pa.decimal256(70, 0), "-256"),
        (2**64 - 1, pa.uint64(), str(2**64 - 1)),
        (date(1970, 1, 2), pa.date32(), "86400"),
        (1_700_000_000_000_000_001, pa.timestamp("ns"), "1700000000.000000001"),
        (100_000, pa.timestamp("ms"), "100"),
        ([(1, [None]), (2, [])], pa.map_(pa.int8(), pa.list_(pa.int8())), '{"1":[null],"2":[]}'),
    ],
)
def test_an_id_is_its_value(tmp_path, value, kind, text):
    table = pa.table({"id": pa.array([value, None], kind), "text": ["same", "same"]})

    assert originals(tmp_path, table) == [None, text]


def test_a_map_is_an_object(tmp_path):
    pairs = [[("en", "cat"), ("fr", "chat")], [("fr", "chatte"), ("en", "cat")]]
    table = pa.table({"id": [1, 2], "words": pa.array(pairs, pa.map_(pa.string(), pa.string()))})

    assert originals(tmp_path, table, "--text-field=words") == [None, None]
    assert originals(tmp_path, table, "--text-field=words.en") == [None, "1"]


def test_old_timestamps_uuids_sort_order_and_bloom_filters_survive(tmp_path):
    times = [datetime(9999, 12, 31), datetime(1, 1, 1), datetime(2024, 1, 1)]
    uuids = pa.array([uuid.UUID(int=number).bytes for number in range(3)], pa.uuid())
    table = pa.table({"text": ["a", "b", "b"], "until": times, "key": uuids})
    order = [pq.SortingColumn(0)]

    output = deduplicated(
        tmp_path,
        table,
        use_deprecated_int96_timestamps=True,
        store_schema=False,
        sorting_columns=order,
        bloom_filter_options={"text": True},
    )

    rows = pq.read_table(tmp_path / "out.parquet", coerce_int96_timestamp_unit="us")
    assert rows["until"].to_pylist() == times[:2]
    assert output.schema.column(2).logical_type.type == "UUID"
    assert list(output.metadata.row_group(0).sorting_columns) == order
    assert output.metadata.row_group(0).column(0).bloom_filter_offset is not None


def test_a_page_that_fails_its_checksum_is_refused_by_its_column(tmp_path):
    path = tmp_path / "in.parquet"
    table = pa.table({"text": ["a"], "note": ["spoil this"]})
    pq.write_table(table, path, compression="none", write_page_checksum=True)
    path.write_bytes(path.read_bytes().replace(b"spoil", b"SPOIL", 1))

    run = subprocess.run([*DYFT_COMMAND, "stream", path], capture_output=True)

    assert run.returncode == 1
    assert b"column `note`" in run.stderr


def test_embeddings_are_read_from_lists(tmp_path):
    vectors = np.random.default_rng(1).normal(size=(50, 16)).astype(np.float32)
    column = pa.array([*vectors, vectors[7]], pa.list_(pa.float32(), 16))
    flags = ["--sketch=simhash", "--vector-field=vector", f"--matches={tmp_path / 'matches'}"]

    deduplicated(tmp_path, pa.table({"id": range(51), "vector": column}), *flags)

    assert json.loads((tmp_path / "matches").read_text())["duplicate_of"] == 7


@pytest.mark.parametrize("count", [1, 3, 300])
@pytest.mark.parametrize(("ordered", "codec"), [(True, "snappy"), (False, "zstd"), (False, "gzip")])
def test_categories_keep_their_order_and_the_unused_ones(tmp_path, count, ordered, codec):
    rng = random.Random(count)
    names = [f"level {number}" for number in range(count)] + ["unused"]
    levels = [rng.choice([*names[:-1], None]) for _ in range(ROWS)]
    frame = pd.DataFrame({"text": [f"text {row // 2}" for row in range(ROWS)]})
    frame["level"] = pd.Categorical(levels, names, ordered=ordered)

    table = pa.Table.from_pandas(frame)
    written = deduplicated(tmp_path, table, row_group_size=1100, compression=codec).read()

    pd.testing.assert_frame_equal(written.to_pandas(), frame[::2].reset_index(drop=True))


def test_categories_in_a_list_keep_their_order(tmp_path):
    names = ["low", "high", "unused"]
    levels = pa.DictionaryArray.from_arrays([1, 0, None, 1, 0], names, ordered=True)
    lists = pa.ListArray.from_arrays([0, 3, 4, 4, 5], levels)
    table = pa.table({"text": ["a", "a", "b", "c"], "levels": lists})

    written = deduplicated(tmp_path, table).read()["levels"].chunk(0)

    assert written.to_pylist() == [["high", "low", None], [], ["low"]]
    assert written.values.dictionary.to_pylist() == names


def test_long_fixed_size_values_get_no_statistics_of_another_size(tmp_path):
    digests = pa.array([b"x" * 65] * 2, pa.binary(65))

    written = deduplicated(tmp_path, pa.table({"text": ["a", "a"], "digest": digests}))

    assert not written.metadata.row_group(0).column(1).is_stats_set


def test_a_group_without_a_drop_is_copied(tmp_path):
    texts = [f"text {row}" for row in range(9000)]
    texts[5900] = texts[0]
    # dyft itself never writes this encoding.
    writing = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}

    output = deduplicated(
        tmp_path, pa.table({"text": texts}), row_group_size=3000, write_page_index=False, **writing
    )

    chunks = [output.metadata.row_group(group).column(0) for group in range(3)]
    assert ["DELTA_BYTE_ARRAY" in chunk.encodings for chunk in chunks] == [True, False, True]
    assert output.read()["text"].to_pylist() == texts[:5900] + texts[5901:]


@pytest.mark.parametrize("save", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_an_index_that_pandas_would_lose_is_refused_if_it_has_a_name(tmp_path, save):
    def stream(name, *flags):
        index = pd.RangeIndex(100, 102, name=name)
        save(pd.DataFrame({"text": ["a", "a"]}, index=index), tmp_path / "in")
        command = [*DYFT_COMMAND, "stream", tmp_path / "in", *flags]
        return subprocess.run(command, capture_output=True)

    named = stream("number")
    assert (named.returncode, named.stdout) == (1, b"")
    assert b"`number`" in named.stderr

    assert stream("number", "--emit=annotated").returncode == 0

    unnamed = stream(None)
    assert unnamed.returncode == 0
    assert b"reset_index()" in unnamed.stderr


def test_categories_keep_their_bloom_filter_and_the_unused_ones(tmp_path):
    names = ["high", "unused", "low"]
    levels = pa.DictionaryArray.from_arrays([0, 0, 2], names)
    table = pa.table({"text": ["a", "a", "b"], "level": levels})

    written = deduplicated(tmp_path, table, bloom_filter_options={"level": {"ndv": 100}})

    assert written.read()["level"].chunk(0).dictionary.to_pylist() == names
    probe = "select bloom_filter_excludes from parquet_bloom_probe(?, 'level', ?)"
    path = str(tmp_path / "out.parquet")
    excluded = [duckdb.execute(probe, [path, name]).fetchone()[0] for name in names]
    assert excluded == [False, True, False]


def test_files_whose_numbers_mean_other_things_share_no_output(tmp_path):
    def durations(unit):
        return pa.table({"text": [unit], "n": pa.array([5], pa.duration(unit))})

    def labels(names):
        features = {"n": {"names": names, "_type": "ClassLabel"}}
        metadata = {"huggingface": json.dumps({"info": {"features": features}})}
        return pa.table({"text": names, "n": [0, 1]}, metadata=metadata)

    paths = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    for tables in [map(durations, ["ms", "us"]), map(labels, [["no", "yes"], ["yes", "no"]])]:
        for table, path in zip(tables, paths, strict=True):
            pq.write_table(table, path)

        run = subprocess.run([*DYFT_COMMAND, "stream", *paths], capture_output=True)

        assert run.returncode == 1
        assert b"other columns or types" in run.stderr

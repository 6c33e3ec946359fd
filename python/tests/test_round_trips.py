"""What Python's `csv` and DuckDB write is what they read back, less the copies."""

import csv
import random

import duckdb
import pyarrow as pa
import pytest

from support import run_dyft

CELL_PIECES = ['"', '""', ",", ";", "\t", "\n", "\r\n", "\r", " ", "'", "\\", "é", "word", "=1+1"]

# Each makes a value of some type from the number `n`.
DUCKDB_VALUES = [
    "n % 2 = 0",
    "(n % 100)::TINYINT",
    "n::USMALLINT",
    "18446744073709551615::UBIGINT - n::UBIGINT",
    "n::HUGEINT * 1000000007",
    "(n / 7)::FLOAT",
    "(n / 7)::DECIMAL(9, 3)",
    "(-n / 7)::DECIMAL(38, 20)",
    "DATE '9999-12-31' - n::INT",
    "TIME '01:02:03.000004' + to_seconds(n)",
    "TIMETZ '01:02:03+05' + to_seconds(n)",
    "(TIMESTAMP '1500-01-01' + to_days(n::INT))::TIMESTAMP_S",
    "(TIMESTAMP '2020-01-01' + to_days(n::INT))::TIMESTAMP_NS",
    "(TIMESTAMP '2020-01-01' + to_days(n::INT))::TIMESTAMPTZ",
    "to_months(n::INT) + to_days(2) + to_milliseconds(3)",
    "md5(n::TEXT)::UUID",
    "json_object('n', n)",
    "unhex(md5(n::TEXT))",
    "(['x', 'y'][n % 2 + 1])::ENUM('x', 'y')",
    "{'a': [to_months(n::INT)], 'b': MAP {n: md5(n::TEXT)::UUID}}",
    "union_value(number := n)::UNION(number BIGINT, word TEXT)",
]


@pytest.mark.parametrize("seed", range(48))
def test_random_tables_in_excels_dialects(tmp_path, seed):
    rng = random.Random(seed)

    def noise():
        return "".join(rng.choices(CELL_PIECES, k=rng.randrange(6)))

    names = ["id", "text", "note"]
    rng.shuffle(names)
    distinct = [
        {"id": noise(), "text": f"{noise()} t{n} {noise()}", "note": noise()} for n in range(60)
    ]
    name, delimiter = rng.choice(
        [("in.csv", ","), ("in.csv", ";"), ("in.tsv", "\t"), ("in.txt", "\t")]
    )
    encoding = rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"])
    dialect = {
        "delimiter": delimiter,
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "lineterminator": "\r\n",
    }

    def write(path, rows):
        with path.open("w", newline="", encoding=encoding) as file:
            writer = csv.DictWriter(file, names, **dialect)
            writer.writeheader()
            writer.writerows(rows)

    write(tmp_path / name, distinct + rng.sample(distinct, 20))
    write(tmp_path / "expected", distinct)
    flags = ["--encoding=utf-16"] if encoding == "utf-16" else []

    run_dyft("stream", tmp_path / name, "--output", tmp_path / "out", *flags)

    with (tmp_path / "out").open(newline="", encoding=encoding) as file:
        assert list(csv.DictReader(file, **dialect)) == distinct
    assert (tmp_path / "out").read_bytes() == (tmp_path / "expected").read_bytes()


@pytest.fixture
def database():
    """It has the table `source`, whose rows from 2000 on are copies."""
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config=offline) as connection:
        columns = ", ".join(
            f"CASE WHEN hash(n, {number}) % 5 > 0 THEN {value} END AS c{number}"
            for number, value in enumerate(DUCKDB_VALUES)
        )
        connection.sql(
            f"CREATE TABLE source AS SELECT n, 'text ' || n % 2000 AS text, {columns}, "
            "[n, NULL]::BIGINT[2] AS pair FROM range(3000) AS numbers(n)"
        )
        yield connection


def assert_has_the_first_rows(written, source):
    assert written.types == source.types
    as_text = "COLUMNS(*)::TEXT"
    assert written.select(as_text).fetchall() == source.limit(2000).select(as_text).fetchall()


@pytest.mark.parametrize("version", ["V1", "V2"])
def test_every_type_in_duckdbs_parquet(tmp_path, database, version):
    source, output = tmp_path / "in.parquet", tmp_path / "out.parquet"
    database.sql(f"COPY source TO '{source}' (PARQUET_VERSION {version}, ROW_GROUP_SIZE 2048)")

    run_dyft("stream", source, "--output", output)

    assert_has_the_first_rows(*(database.read_parquet(str(path)) for path in (output, source)))


def test_every_type_in_duckdbs_arrow(tmp_path, database):
    database.sql("SET arrow_lossless_conversion = true")
    table = pa.table(database.table("source"))
    with pa.ipc.new_stream(tmp_path / "in.arrow", table.schema) as writer:
        writer.write_table(table)

    run_dyft("stream", tmp_path / "in.arrow", "--output", tmp_path / "out.arrow")

    written = pa.ipc.open_stream(tmp_path / "out.arrow").read_all()
    assert_has_the_first_rows(database.from_arrow(written), database.from_arrow(table))

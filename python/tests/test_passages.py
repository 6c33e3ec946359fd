"""Reference sets in the package, and `--paragraphs` and `--count-copies` in columnar files."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dyft_dedup import Deduplicator
from support import run_dyft

ITEM = "A ferry carries 40 cars and makes 6 trips a day. How many cars does it carry in a week?"
SHARED = "This notice stands under every message that leaves the harbour office and nobody reads it"


def own_words(number):
    return " ".join(f"w{number}x{position}" for position in range(30))


def test_a_text_that_holds_an_item_names_it_and_its_place():
    seen = Deduplicator(against=[SHARED, ITEM], against_ids=["notice", "ferry"], contains=True)
    page = f"Größe 👍 {own_words(1)} {ITEM.upper()} {own_words(2)}"

    verdicts = seen.add_batch([own_words(1), None, page, own_words(1)])

    assert verdicts.duplicate_of == [None, None, "ferry", "0"]
    start, end = verdicts[2].span
    assert page[start:end] == ITEM.upper().removesuffix("?")
    assert verdicts.span == [None, None, (start, end), None]
    assert seen.query(page) == verdicts[2]
    assert verdicts[2].distance is None


def test_against_only_remembers_nothing():
    seen = Deduplicator(against=pa.array([ITEM]), against_only=True)

    verdicts = seen.add_batch([ITEM.lower(), f"{own_words(1)} {ITEM}", "a", "a"])

    assert verdicts.duplicate_of == ["against:0", None, None, None]
    assert len(seen) == 0


def test_short_items_are_warned_of():
    with pytest.warns(UserWarning, match="1 of the 2 reference records have under 13 tokens"):
        Deduplicator(against=["Yes or no?", ITEM], contains=True)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"contains": True}, ValueError),
        ({"against": [None, ""]}, ValueError),
        ({"against": "test.jsonl"}, TypeError),
    ],
)
def test_a_reference_set_that_could_match_nothing_is_refused(arguments, error):
    with pytest.raises(error):
        Deduplicator(**arguments)


@pytest.mark.parametrize("text_type", [pa.string(), pa.dictionary(pa.int32(), pa.string())])
def test_parquet_loses_its_repeated_paragraphs_and_nothing_else(tmp_path, text_type):
    def table(texts):
        body = pa.StructArray.from_arrays([pa.array(texts, text_type)], ["text"])
        return pa.table({"tags": [[n, None] for n in range(9)], "body": body, "z": [SHARED] * 9})

    texts = [None if n in (2, 7) else own_words(n) for n in range(9)]
    with_notice = [
        f"{text}\n\n{SHARED}" if n in (0, 1, 8) else text for n, text in enumerate(texts)
    ]
    pq.write_table(table(with_notice), tmp_path / "x.parquet", row_group_size=3)

    run_dyft(
        "batch",
        tmp_path / "x.parquet",
        "--output",
        tmp_path / "out",
        "--paragraphs",
        "--text-field=body.text",
    )

    written = pq.ParquetFile(tmp_path / "out/x.parquet")
    rows = [row for group in range(3) for row in written.read_row_group(group).to_pylist()]
    assert rows == table([with_notice[0], *texts[1:]]).to_pylist()
    assert written.schema_arrow == pq.read_schema(tmp_path / "x.parquet")


def test_parquet_and_arrow_get_their_counts(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    pq.write_table(pa.table({"text": ["c", "c", "a", None]}), folder / "b.parquet")
    table = pa.table({"text": ["a", "b", "a"]})
    with pa.ipc.new_file(folder / "a.arrow", table.schema) as writer:
        writer.write(table)

    run_dyft("batch", folder, "--output", tmp_path / "out", "--count-copies")

    from_arrow = pa.ipc.open_file(tmp_path / "out/a.arrow").read_all()
    assert from_arrow["dedup"].to_pylist() == [{"copies": 2}, {"copies": 0}]
    from_parquet = pq.read_table(tmp_path / "out/b.parquet")
    assert from_parquet["dedup"].to_pylist() == [{"copies": 1}, {"copies": 0}]

"""`dyft_dedup.ray` gives the result of `dyft batch`, also when nodes die."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest

from dyft_dedup import DyftError
from dyft_dedup.ray import deduplicate
from ray_corpus import CORPUS_RECORDS, LAST_SHARD, read_shards
from ray_support import (
    LOOPBACK,
    PATIENCE_SECONDS,
    doomed_node,
    paused_at_message,
    start_in_background,
    stopped_at_message,
    two_node_cluster,
    wait_until,
)
from support import numbered, run_dyft, words


@pytest.fixture(scope="module")
def cluster():
    with two_node_cluster() as nodes:
        yield nodes


def test_more_partitions_give_the_same_result_with_smaller_indexes(cluster, corpus, tmp_path):
    peak_index_bytes = {}
    for partitions in [1, 2, 7]:
        output = tmp_path / f"out-{partitions}"
        matches = tmp_path / f"matches-{partitions}"

        stats = deduplicate(
            [str(corpus.folder)],
            str(output),
            partitions=partitions,
            piece_records=500,
            matches=str(matches),
        )

        assert read_shards(output) == corpus.expected_shards
        assert matches.read_bytes() == corpus.expected_matches
        assert stats["records"] == CORPUS_RECORDS
        assert stats["unreadable"] == 1
        assert stats["capped"] == 0
        peak_index_bytes[partitions] = stats["peak_index_bytes"]
    assert peak_index_bytes[7] < peak_index_bytes[1]


def test_a_stage_may_have_more_tasks_than_are_submitted_at_once(cluster, tmp_path):
    for number in range(60):
        (tmp_path / f"{number:02}.jsonl").write_text(numbered([f"text {number % 50}"], number))

    stats = deduplicate([str(tmp_path)], str(tmp_path / "out"))

    assert (stats["kept"], stats["duplicates"]) == (50, 10)
    assert (tmp_path / "out/49.jsonl").read_text() == numbered(["text 49"], 49)


def test_a_node_that_is_killed_after_it_has_made_all_sketches_loses_nothing(
    cluster, corpus, tmp_path
):
    with paused_at_message("linking") as has_paused:
        with doomed_node(cluster):
            job = start_in_background(deduplicate, [str(corpus.folder)], str(tmp_path))
            assert has_paused.wait(PATIENCE_SECONDS)
            assert read_shards(tmp_path) == {}

    job.result(PATIENCE_SECONDS)
    assert read_shards(tmp_path) == corpus.expected_shards


def test_a_node_that_is_killed_while_it_has_tasks_loses_nothing(cluster, corpus, tmp_path):
    with doomed_node(cluster):
        # Twenty partitions make some 200 tasks, so the job is far from done at its first ones.
        job = start_in_background(
            deduplicate, [str(corpus.folder)], str(tmp_path), partitions=20, piece_records=100
        )
        wait_until("a sweep has items", lambda: job.done() or any(tmp_path.rglob("*-keys-*")))
    assert not job.done()

    job.result(PATIENCE_SECONDS)
    assert read_shards(tmp_path) == corpus.expected_shards
    assert not (tmp_path / ".dyft").exists()


@pytest.mark.parametrize("message", ["sweep 2", "deciding", "writing"])
def test_a_job_that_was_stopped_goes_on(cluster, corpus, tmp_path, message, caplog):
    arguments = ([str(corpus.folder)], str(tmp_path / "out"))
    options = {"options": ["--temp-dir", str(tmp_path / "temp")], "matches": str(tmp_path / "m")}
    with stopped_at_message(message):
        deduplicate(*arguments, **options)
    assert any((tmp_path / "temp").iterdir())

    caplog.clear()
    with caplog.at_level("INFO", "dyft"):
        deduplicate(*arguments, **options)

    assert "sweep 1" not in caplog.text
    assert read_shards(tmp_path / "out") == corpus.expected_shards
    assert (tmp_path / "m").read_bytes() == corpus.expected_matches
    assert not any((tmp_path / "temp").iterdir())


def test_temporary_files_that_are_damaged_are_made_again(cluster, corpus, tmp_path, caplog):
    with stopped_at_message("deciding"):
        deduplicate([str(corpus.folder)], str(tmp_path))
    for path in tmp_path.rglob("*-groups-*"):
        path.write_bytes(bytes(path.stat().st_size))

    deduplicate([str(corpus.folder)], str(tmp_path))

    assert "made again" in caplog.text
    assert read_shards(tmp_path) == corpus.expected_shards


def test_the_shards_of_an_unfinished_job_are_not_mixed_with_another_jobs(cluster, corpus, tmp_path):
    output = tmp_path / "out"
    with pytest.raises(IsADirectoryError):
        deduplicate([str(corpus.folder)], str(output), matches=str(tmp_path))

    with pytest.raises(ValueError, match="other options"):
        deduplicate([str(corpus.folder)], str(output), options=["--threshold=0.5"])

    (output / LAST_SHARD).unlink()
    deduplicate([str(corpus.folder)], str(output))
    assert read_shards(output) == corpus.expected_shards


@pytest.mark.parametrize(
    "options",
    [
        "--keep longest --verify exact --max-memory 1MiB",
        "--against earlier --against state --remember all",
        "--against earlier/0.jsonl --against-only",
        "--config config.toml --threshold 0.9",
        "--against earlier --contains --threshold 0.95 --count-copies",
        "--against earlier/0.jsonl --against-only --contains",
    ],
)
def test_options_do_what_they_do_in_batch(cluster, texts, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    for folder in ["in", "earlier"]:
        Path(folder).mkdir()
    Path("earlier/0.jsonl").write_text("".join(json.dumps({"text": t}) + "\n" for t in texts[:500]))
    Path("stored.jsonl").write_text(numbered(texts[500:1000], first_id=500))
    run_dyft("stream", "stored.jsonl", "--state", "state")
    for start in [1000, 2000]:
        records = numbered(texts[start : start + 1000], first_id=start)
        Path(f"in/{start}.jsonl.gz").write_bytes(gzip.compress(records.encode()))
    Path("config.toml").write_text('keep = "longest"\nngram = 3\nthreshold = 0.5\nthreads = 2')
    run_dyft("batch", "in", "-o", "batch", "--matches=expected", "--stats=stats", *options.split())

    stats = deduplicate(["in"], "out", options=options.split(), matches="matches")

    assert read_shards(Path("out")) == read_shards(Path("batch"))
    assert Path("matches").read_bytes() == Path("expected").read_bytes() != b""
    assert json.loads(Path("stats").read_text()).items() <= stats.items()


def warc_record(kind, number, extra_header="", body=""):
    head = f"WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-Record-ID: <urn:x:{number}>\r\n{extra_header}"
    return f"{head}Content-Length: {len(body)}\r\n\r\n{body}\r\n\r\n"


def test_a_duplicate_that_a_revisit_in_another_shard_refers_to_is_kept(cluster, tmp_path):
    page = "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<p>" + " ".join(words(1, 50))
    pages = [warc_record("response", number, body=page) for number in range(3)]
    (tmp_path / "in").mkdir()
    (tmp_path / "in/0.warc").write_bytes("".join(pages).encode())
    revisit = warc_record("revisit", 9, "WARC-Refers-To: <urn:x:2>\r\n")
    (tmp_path / "in/1.warc").write_bytes((revisit + pages[0].replace("x:0", "x:3")).encode())

    deduplicate([str(tmp_path / "in")], str(tmp_path / "out"))

    assert (tmp_path / "out/0.warc").read_bytes() == (pages[0] + pages[2]).encode()


def test_on_a_templated_site_searches_are_capped_and_the_copy_is_found(cluster, tmp_path):
    template = words(seed=0, count=300)
    pages = [" ".join(template + words(seed=page, count=100)) for page in range(1, 2000)]
    copy = pages[0] + " edited"
    site = tmp_path / "site.jsonl"
    site.write_text(numbered([*pages, copy]))

    stats = deduplicate(
        [str(site)], str(tmp_path / "out"), options=["--max-candidates=500"], piece_records=500
    )

    assert stats["capped"] > 0
    assert stats["duplicates"] == 1


@pytest.fixture
def shard_without_text(tmp_path):
    path = tmp_path / "x.jsonl"
    path.write_text('{"title":"a"}\n')
    return str(path)


def test_a_missing_text_field_is_an_error_that_lists_the_fields(
    cluster, shard_without_text, tmp_path
):
    with pytest.raises(DyftError, match="title"):
        deduplicate([shard_without_text], str(tmp_path / "out"))


def test_an_output_folder_that_holds_files_is_refused(cluster, shard_without_text, tmp_path):
    with pytest.raises(ValueError, match="new or empty"):
        deduplicate([shard_without_text], str(tmp_path))


def test_an_option_that_only_works_on_one_machine_is_refused(cluster, shard_without_text, tmp_path):
    with pytest.raises(ValueError, match="--window"):
        deduplicate([shard_without_text], str(tmp_path / "out"), options=["--window=5"])


def test_the_command_starts_its_own_ray_and_takes_urls_and_a_config(corpus, tmp_path):
    output = tmp_path / "out"
    stats = tmp_path / "stats"
    command = [sys.executable, "-m", "dyft_dedup.ray", f"file://{corpus.folder}"]
    config = tmp_path / "config.toml"
    config.write_text(f"output = 'file://{output}'\nquiet = true")
    command += ["--config", config, "--threshold", "0.8", "--stats", stats]

    subprocess.run(command, check=True, timeout=PATIENCE_SECONDS)

    assert read_shards(output) == corpus.expected_shards
    assert json.loads(stats.read_text())["records"] == CORPUS_RECORDS


def test_ray_client_is_refused_with_the_remedy(corpus, tmp_path):
    command = [sys.executable, "-m", "dyft_dedup.ray", corpus.folder, "--output", tmp_path]
    command += ["--address", f"ray://{LOOPBACK}:10001"]

    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)

    assert ended.returncode == 2
    assert "ray job submit" in ended.stderr

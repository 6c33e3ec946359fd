"""`dyft_dedup.ray` gives the result of `dyft batch`, also when nodes die."""

import gzip
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from dyft_dedup import DyftError
from dyft_dedup.ray import deduplicate
from dyft_dedup.ray._tasks import get_piece
from ray_support import (
    NODE_OPTIONS,
    PATIENCE_SECONDS,
    count_results_only_on,
    doomed_node,
    free_cpus,
    paused_at_warning,
    start_in_background,
    two_node_cluster,
    wait_until,
)
from support import numbered, run_dyft, words

CORPUS_RECORDS = 29_001
# It is the last shard to be read, and its last line is the only broken one.
LAST_SHARD = "1/3.jsonl.gz"


@pytest.fixture(scope="module")
def cluster():
    with two_node_cluster() as nodes:
        yield nodes


def read_shards(folder):
    """The decompressed contents of each output shard, by its path within `folder`."""
    shards = {}
    for path in folder.rglob("*"):
        if path.is_file() and ".dyft" not in path.parts:
            shards[path.relative_to(folder)] = gzip.decompress(path.read_bytes())
    return shards


@dataclass
class Corpus:
    """A folder of shards, and what `dyft batch` makes of it."""

    folder: Path
    expected_shards: dict[Path, bytes]
    expected_matches: bytes


@pytest.fixture(scope="module")
def corpus(tmp_path_factory, texts):
    root = tmp_path_factory.mktemp("corpus")
    shards = {
        "0/0.jsonl.gz": numbered(texts[:4000]),
        "0/2.jsonl.gz": '{"text":"same"}\n' * 20_000,
        "1/1.jsonl.gz": "",
        LAST_SHARD: numbered(texts[4000:], first_id=4000) + "broken\n",
    }
    for name, records in shards.items():
        path = root / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(records.encode()))
    (root / "in/README.md").write_text("This file is no shard.")

    # The two agree only as long as neither stops a search early.
    options = ["--max-candidates=unlimited", "--matches", root / "matches"]
    run_dyft("batch", root / "in", "--output", root / "out", *options)
    return Corpus(
        folder=root / "in",
        expected_shards=read_shards(root / "out"),
        expected_matches=(root / "matches").read_bytes(),
    )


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


def test_a_node_that_is_killed_loses_nothing(cluster, corpus, tmp_path):
    # A piece is the sketches of some records. Ray sends a result under 100 KB to the driver, so a
    # piece must be larger than that to stay on the node that made it.
    piece_records = 1000
    full_pieces = CORPUS_RECORDS // piece_records

    # The job warns of the broken line when it has made every piece and has read none.
    with paused_at_warning(LAST_SHARD) as has_paused:
        with doomed_node(cluster) as victim:
            job = start_in_background(
                deduplicate,
                [str(corpus.folder)],
                str(tmp_path),
                partitions=7,
                piece_records=piece_records,
            )
            assert has_paused.wait(PATIENCE_SECONDS)

            assert count_results_only_on(victim) >= full_pieces
            assert read_shards(tmp_path) == {}

    job.result(PATIENCE_SECONDS)
    assert read_shards(tmp_path) == corpus.expected_shards


def test_a_node_that_is_killed_while_it_has_tasks_loses_nothing(cluster, corpus, tmp_path):
    with doomed_node(cluster):
        # Twenty partitions make some 200 tasks, so the job is far from done at its first ones.
        job = start_in_background(
            deduplicate, [str(corpus.folder)], str(tmp_path), partitions=20, piece_records=100
        )
        wait_until("tasks have every CPU of the node", lambda: free_cpus() == 0)
    assert not job.done()

    job.result(PATIENCE_SECONDS)
    assert read_shards(tmp_path) == corpus.expected_shards


def test_tasks_that_wait_for_a_lost_piece_on_every_cpu_let_it_be_made_again(cluster):
    piece_bytes = 1 << 20
    more_readers_than_cpus = 3

    @ray.remote
    def make_piece():
        return bytes(piece_bytes)

    @ray.remote
    def measure_piece(references):
        return len(get_piece(references[0]))

    victim = cluster.add_node(num_cpus=1, **NODE_OPTIONS)
    on_victim_if_alive = NodeAffinitySchedulingStrategy(victim.node_id, soft=True)
    piece = make_piece.options(scheduling_strategy=on_victim_if_alive).remote()
    ray.wait([piece], fetch_local=False)
    cluster.remove_node(victim, allow_graceful=False)

    # Inside a list, the reference is passed as it is, so each reader starts and then has to wait.
    readers = [measure_piece.remote([piece]) for _ in range(more_readers_than_cpus)]

    assert ray.get(readers, timeout=PATIENCE_SECONDS) == [piece_bytes] * more_readers_than_cpus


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


def test_the_command_starts_its_own_ray_and_takes_urls(corpus, tmp_path):
    output = tmp_path / "out"
    stats = tmp_path / "stats"
    command = [sys.executable, "-m", "dyft_dedup.ray", f"file://{corpus.folder}"]
    command += ["--output", f"file://{output}", "--threshold", "0.8", "--stats", stats]

    subprocess.run(command, check=True, timeout=PATIENCE_SECONDS)

    assert read_shards(output) == corpus.expected_shards
    assert json.loads(stats.read_text())["records"] == CORPUS_RECORDS

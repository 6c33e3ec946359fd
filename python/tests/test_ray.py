import gzip
import json
import subprocess
import sys
import threading
import time

import pytest
import ray
from ray.cluster_utils import Cluster
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from conftest import dyft, jsonl, words
from dyft_dedup import DyftError
from dyft_dedup.ray import deduplicate
from dyft_dedup.ray._local import without_cloud_probes
from dyft_dedup.ray._tasks import get_piece

NODE = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "object_store_memory": 200_000_000}


@pytest.fixture(scope="module")
def cluster():
    with without_cloud_probes():
        nodes = Cluster(initialize_head=True, head_node_args={**NODE, "include_dashboard": False})
        nodes.add_node(**NODE)
        ray.init(nodes.address, _node_ip_address="127.0.0.1")
        assert {node["NodeManagerAddress"] for node in ray.nodes()} == {"127.0.0.1"}
        yield nodes
        ray.shutdown()
        nodes.shutdown()


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".dyft" not in path.parts)
    return {str(path.relative_to(folder)): gzip.decompress(path.read_bytes()) for path in files}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory, texts):
    """A dump, with the output and the matches of `dyft batch` beside it."""
    root = tmp_path_factory.mktemp("corpus")
    parts = [
        jsonl(texts[:4000]),
        "",
        '{"text":"same"}\n' * 20_000,
        jsonl(texts[4000:], 4000) + "broken\n",
    ]
    for number, part in enumerate(parts):
        (root / f"in/{number % 2}").mkdir(parents=True, exist_ok=True)
        (root / f"in/{number % 2}/{number}.jsonl.gz").write_bytes(gzip.compress(part.encode()))
    (root / "in/README.md").write_text("About")
    dyft(
        "batch",
        root / "in",
        "-o",
        root / "out",
        "--max-candidates=unlimited",
        "--matches",
        root / "m",
    )
    return root


def test_any_number_of_partitions_gives_the_result_of_batch(cluster, corpus, tmp_path):
    peaks = []
    for partitions in [1, 2, 7]:
        out = tmp_path / str(partitions)
        stats = deduplicate(
            [str(corpus / "in")],
            str(out),
            partitions=partitions,
            piece_records=500,
            matches=str(tmp_path / "m"),
        )
        assert contents(out) == contents(corpus / "out")
        assert (tmp_path / "m").read_bytes() == (corpus / "m").read_bytes()
        assert (stats["records"], stats["unreadable"], stats["capped"]) == (29_001, 1, 0)
        peaks.append(stats["peak_index_bytes"])
    assert peaks[2] < peaks[0]


def test_a_node_that_is_killed_loses_nothing(cluster, corpus, tmp_path):
    victim, results = cluster.add_node(**{**NODE, "num_cpus": 2}), []

    def run():
        results.append(
            deduplicate([str(corpus / "in")], str(tmp_path), partitions=20, piece_records=100)
        )

    thread = threading.Thread(target=run)
    thread.start()
    time.sleep(1.5)
    assert thread.is_alive()
    cluster.remove_node(victim, allow_graceful=False)
    thread.join(300)
    assert results and contents(tmp_path) == contents(corpus / "out")


def test_tasks_that_wait_for_a_lost_piece_on_every_cpu_let_it_be_made_again(cluster):
    victim = cluster.add_node(**NODE)
    on_victim = NodeAffinitySchedulingStrategy(victim.node_id, soft=True)
    piece = ray.remote(lambda: bytes(1 << 20)).options(scheduling_strategy=on_victim).remote()
    ray.wait([piece], fetch_local=False)
    cluster.remove_node(victim, allow_graceful=False)
    read = ray.remote(lambda pieces: len(get_piece(pieces[0])))
    assert ray.get([read.remote([piece]) for _ in range(3)], timeout=120) == [1 << 20] * 3


def test_a_templated_site_is_capped_and_says_so(cluster, tmp_path):
    pages = [" ".join(words(0, 300) + words(page, 100)) for page in range(1, 2000)]
    (tmp_path / "site.jsonl").write_text(jsonl([*pages, pages[0] + " edited"]))
    options = ["--max-candidates=500"]
    stats = deduplicate(
        [str(tmp_path / "site.jsonl")], str(tmp_path / "out"), options=options, piece_records=500
    )
    assert stats["capped"] > 0 and stats["duplicates"] == 1


def test_bad_input_is_an_error(cluster, tmp_path):
    (tmp_path / "x.jsonl").write_text('{"title":"a"}\n')
    with pytest.raises(DyftError, match="title"):
        deduplicate([str(tmp_path / "x.jsonl")], str(tmp_path / "out"))
    with pytest.raises(ValueError, match="new or empty"):
        deduplicate([str(tmp_path / "x.jsonl")], str(tmp_path))
    with pytest.raises(ValueError, match="--window"):
        deduplicate([str(tmp_path / "x.jsonl")], str(tmp_path / "out"), options=["--window=5"])


def test_the_command_starts_its_own_ray_and_takes_urls(corpus, tmp_path):
    command = [
        sys.executable,
        "-m",
        "dyft_dedup.ray",
        f"file://{corpus}/in",
        "--output",
        f"file://{tmp_path}/out",
    ]
    subprocess.run(
        [*command, "--threshold", "0.8", "--stats", tmp_path / "s"], check=True, timeout=300
    )
    assert contents(tmp_path / "out") == contents(corpus / "out")
    assert json.loads((tmp_path / "s").read_text())["records"] == 29_001

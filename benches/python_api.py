"""The Python package beside rensa and `dyft stream`, and Ray beside `dyft batch`.

pip install '.[ray]' rensa
python benches/python_api.py strings CORPUS.jsonl
python benches/python_api.py ray SHARDS/
"""

import json
import logging
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import peers
from dyft_dedup import Deduplicator
from dyft_dedup.ray._local import confine_to_loopback, without_cloud_probes

NODE: dict[str, Any] = {
    "num_cpus": 1,
    "node_ip_address": "127.0.0.1",
    "object_store_memory": 500_000_000,
}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def dyft(*arguments: str | Path) -> None:
    binary = Path(__file__).parent.parent / "target/release/dyft"
    subprocess.run([binary, *arguments, "--quiet"], stdout=subprocess.DEVNULL, check=True)


def strings(corpus: Path) -> None:
    def load() -> list[str]:
        with corpus.open("rb") as lines:
            return [json.loads(line)["text"] for line in lines]

    def add_fresh_strings() -> float:
        # Python keeps a string's UTF-8 form, so a second run on the same objects would gain.
        texts, seen = load(), Deduplicator()
        return seconds(lambda: seen.add_batch(texts).keep)

    texts, is_new = load(), peers.rensa()
    turns = [(add_fresh_strings(), seconds(lambda: dyft("stream", corpus))) for _ in range(5)]
    package, command = (len(texts) / statistics.median(times) for times in zip(*turns, strict=True))
    rensa = len(texts) / seconds(
        lambda: [is_new(number, peers.shingles(text)) for number, text in enumerate(texts)]
    )
    print(
        f"documents a second: add_batch {package:.0f}, dyft stream {command:.0f}, rensa {rensa:.0f}"
    )


def on_ray(shards: Path, work: Path, partitions: int, kill_after: float | None = None) -> float:
    """On a new cluster of three nodes, so that no worker has an earlier run's peak."""
    import ray
    from ray.cluster_utils import Cluster

    from dyft_dedup.ray import deduplicate

    cluster = Cluster(initialize_head=True, head_node_args={**NODE, "include_dashboard": False})
    victim, _ = cluster.add_node(**NODE), cluster.add_node(**NODE)
    ray.init(
        cluster.address,
        _node_ip_address="127.0.0.1",
        logging_level=logging.ERROR,
        log_to_driver=False,
    )
    output, stats = work / f"{partitions}-{kill_after}", {}
    if kill_after:
        threading.Timer(kill_after, cluster.remove_node, [victim, False]).start()
    took = seconds(
        lambda: stats.update(deduplicate([str(shards)], str(output), partitions=partitions))
    )
    ray.shutdown()
    cluster.shutdown()
    same = (
        subprocess.run(
            ["diff", "-rq", "-x", ".dyft", work / "batch", output], check=False
        ).returncode
        == 0
    )
    index, worker = stats["peak_index_bytes"] / 1e6, stats["peak_worker_bytes"] / 1e6
    cells = [partitions, bool(kill_after), round(took, 1), round(index), round(worker)]
    print("", *cells, stats["capped"], same, "", sep=" | ")
    return took


def distributed(shards: Path) -> None:
    confine_to_loopback()
    with without_cloud_probes(), tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        batch = seconds(
            lambda: dyft("batch", shards, "-o", work / "batch", "--max-candidates=unlimited")
        )
        print(f"dyft batch: {batch:.1f} s\n")
        print(
            "| Partitions | Node killed | Seconds | Index MB | Worker MB | Capped | Same output |"
        )
        times = [on_ray(shards, work, partitions) for partitions in (1, 2, 4, 8)]
        on_ray(shards, work, 4, kill_after=times[2] / 2)


if __name__ == "__main__":
    {"strings": strings, "ray": distributed}[sys.argv[1]](Path(sys.argv[2]))

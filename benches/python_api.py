"""Measures the Python package beside the `dyft` command. It has two parts:

- `strings`: documents a second for `Deduplicator.add_batch`, `dyft stream` and rensa.
- `ray`: time and memory of a Ray cluster on this machine, beside `dyft batch` on the same shards.

    cargo build --release
    pip install '.[ray]' rensa
    python benches/python_api.py strings CORPUS.jsonl
    python benches/python_api.py ray SHARDS/
"""

import json
import logging
import os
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

DYFT_BINARY = Path(__file__).parent.parent / "target/release/dyft"

# The package and the command are timed this many times. rensa is slow, so it is timed once.
RUNS = 5

LOOPBACK = "127.0.0.1"
# Three nodes share one machine, so each gets one core and a small object store.
NODE_OPTIONS: dict[str, Any] = {
    "num_cpus": 1,
    "node_ip_address": LOOPBACK,
    "object_store_memory": 500_000_000,
}
PARTITION_COUNTS = (4, 32)
# The run with this many partitions is repeated with a node killed halfway.
PARTITIONS_WITH_KILL = 4


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def time_dyft(*arguments: str | Path) -> float:
    command = [DYFT_BINARY, *arguments, "--quiet"]
    return seconds_for(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


def read_texts(corpus: Path) -> list[str]:
    with corpus.open("rb") as lines:
        return [json.loads(line)["text"] for line in lines]


def time_add_batch(corpus: Path) -> float:
    # Python caches a string's UTF-8 form, which would speed up a second run on the same objects.
    # So every run reads the corpus again.
    texts = read_texts(corpus)
    deduplicator = Deduplicator()
    return seconds_for(lambda: deduplicator.add_batch(texts).keep)


def time_filter(add_if_new: peers.Filter, texts: list[str]) -> float:
    """The time includes making shingles in Python, as a user of the peer has to."""
    started = time.perf_counter()
    for number, text in enumerate(texts):
        add_if_new(number, peers.make_shingles(text))
    return time.perf_counter() - started


def benchmark_strings(corpus: Path) -> None:
    texts = read_texts(corpus)
    rensa_filter = peers.rensa_filter()

    # The two take turns, so that a slow spell of the machine falls on both.
    package_seconds = []
    command_seconds = []
    for _ in range(RUNS):
        package_seconds.append(time_add_batch(corpus))
        command_seconds.append(time_dyft("stream", corpus))

    package_rate = len(texts) / statistics.median(package_seconds)
    command_rate = len(texts) / statistics.median(command_seconds)
    rensa_rate = len(texts) / time_filter(rensa_filter, texts)
    print(
        f"documents a second: add_batch {package_rate:.0f}, "
        f"dyft stream {command_rate:.0f}, rensa {rensa_rate:.0f}"
    )


def processor_seconds() -> float:
    """The time that this whole machine has been busy for. It needs Linux."""
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK")


class LocalCluster:
    """A Ray cluster on loopback, of a head and two more nodes, with this process connected to it.

    Ray is imported only in the methods, because `confine_to_loopback` has to be called before.
    """

    def __init__(self) -> None:
        import ray
        from ray.cluster_utils import Cluster

        head_options = {**NODE_OPTIONS, "include_dashboard": False}
        self._cluster = Cluster(initialize_head=True, head_node_args=head_options)
        self._node_to_kill = self._cluster.add_node(**NODE_OPTIONS)
        self._cluster.add_node(**NODE_OPTIONS)
        ray.init(
            self._cluster.address,
            _node_ip_address=LOOPBACK,
            logging_level=logging.ERROR,
            log_to_driver=False,
        )

    def kill_node(self) -> None:
        self._cluster.remove_node(self._node_to_kill, allow_graceful=False)

    def shut_down(self) -> None:
        import ray

        ray.shutdown()
        self._cluster.shutdown()


def have_same_records(expected: Path, actual: Path) -> bool:
    """Compares two output folders, apart from the bookkeeping in their `.dyft` folders."""
    diff = subprocess.run(["diff", "-rq", "-x", ".dyft", expected, actual], check=False)
    return diff.returncode == 0


def print_ray_row(
    shards: Path, batch_output: Path, *, partitions: int, kill_after_seconds: float | None = None
) -> float:
    """Deduplicates the shards on Ray into a folder beside `batch_output`. Returns the seconds."""
    from dyft_dedup.ray import deduplicate

    output = batch_output.with_name(f"{partitions}-{kill_after_seconds}")
    # Each row has a new cluster, so that no worker reports the peak memory of an earlier run.
    cluster = LocalCluster()
    if kill_after_seconds is not None:
        threading.Timer(kill_after_seconds, cluster.kill_node).start()
    started = time.perf_counter()
    work_before = processor_seconds()
    stats = deduplicate([str(shards)], str(output), partitions=partitions)
    seconds = time.perf_counter() - started
    work = processor_seconds() - work_before
    cluster.shut_down()

    was_node_killed = kill_after_seconds is not None
    index_mb = round(stats["peak_index_bytes"] / 1e6)
    worker_mb = round(stats["peak_worker_bytes"] / 1e6)
    is_output_same = have_same_records(batch_output, output)
    print(
        f" | {partitions} | {was_node_killed} | {seconds:.1f} | {work:.1f}"
        f" | {index_mb} | {worker_mb} | {stats['capped']} | {is_output_same} | "
    )
    return seconds


def benchmark_ray(shards: Path) -> None:
    confine_to_loopback()
    with without_cloud_probes(), tempfile.TemporaryDirectory() as folder:
        # This output is the reference for Ray's, so no search may be cut short.
        batch_output = Path(folder) / "batch"
        batch_seconds = time_dyft("batch", shards, "-o", batch_output, "--max-candidates=unlimited")
        print(f"dyft batch: {batch_seconds:.1f} s\n")

        print(
            "| Partitions | Node killed | Seconds | Processor seconds | Index MB | Worker MB "
            "| Capped | Same output |"
        )
        seconds_by_partitions = {}
        for partitions in PARTITION_COUNTS:
            seconds = print_ray_row(shards, batch_output, partitions=partitions)
            seconds_by_partitions[partitions] = seconds

        halfway = seconds_by_partitions[PARTITIONS_WITH_KILL] / 2
        print_ray_row(
            shards, batch_output, partitions=PARTITIONS_WITH_KILL, kill_after_seconds=halfway
        )


def main() -> None:
    part = sys.argv[1]
    path = Path(sys.argv[2])
    if part == "strings":
        benchmark_strings(path)
    elif part == "ray":
        benchmark_ray(path)
    else:
        sys.exit(f"no part is called {part}")


if __name__ == "__main__":
    main()

"""The tasks. Each depends on its arguments alone, so Ray can run it again after a failure.

A piece holds the sketches and ids of some records. Tasks get references to pieces and fetch one at
a time. Lists of hits and of drops have an element for each piece. `flags` are those of
`dyft batch`.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ray

from .._native import Job, Partition
from ._files import Shard, fetched, published

# Ray's types describe neither generators nor several results.
task: Any = ray.remote(max_retries=10)


@dataclass(frozen=True)
class SketchSummary:
    piece_lens: list[int]
    vector_len: int | None
    warnings: list[str]


@dataclass(frozen=True)
class Usage:
    """What a task with a partition has used."""

    capped: int
    index_bytes: int
    worker_bytes: int

    @classmethod
    def of(cls, partition: Partition) -> "Usage":
        return cls(
            capped=partition.capped,
            index_bytes=partition.memory_usage,
            worker_bytes=_peak_memory(),
        )


def _peak_memory() -> int:
    """In bytes. It is zero on Windows, which has no `resource` module."""
    if sys.platform == "win32":
        return 0
    import resource

    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return bytes_per_unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@task
def _receive(_piece: bytes) -> None:
    """Ray starts it once the piece exists."""


def get_piece(reference: Any) -> bytes:
    """Waits for a piece without starving the task that has to make a lost one again.

    Ray keeps the CPU of a task that waits for a stored object, but frees that of one that waits for
    another task.
    """
    while True:
        try:
            piece: bytes = ray.get(reference, timeout=2)
            return piece
        except ray.exceptions.GetTimeoutError:
            ray.get(_receive.options(num_cpus=0).remote(reference))


@task
def sketch(flags: list[str], shard: Shard, piece_len: int) -> Iterator[SketchSummary | bytes]:
    """Yields a summary, and then each piece."""
    with fetched(shard) as local, tempfile.TemporaryDirectory() as folder:
        summary = SketchSummary(**Job(flags).sketch(local, piece_len, folder))
        yield summary
        for number in range(len(summary.piece_lens)):
            yield Path(folder, str(number)).read_bytes()


@task
def settle(flags: list[str], pieces: list[Any], *hits: list[bytes]) -> tuple[list[bytes], Usage]:
    """A partition's drops, given its hits in each earlier partition."""
    partition = Job(flags).partition()
    drops = []
    for number, piece in enumerate(pieces):
        hits_of_piece = [in_partition[number] for in_partition in hits]
        drops.append(partition.settle(get_piece(piece), hits_of_piece))
    return drops, Usage.of(partition)


@task
def screen(
    flags: list[str], settled: list[Any], drops: list[bytes], later: list[Any]
) -> tuple[list[bytes], Usage]:
    """The hits of a later partition among the kept records of a settled one."""
    partition = Job(flags).partition()
    for piece, dropped in zip(settled, drops, strict=True):
        partition.load(get_piece(piece), dropped)
    hits = [partition.screen(get_piece(piece)) for piece in later]
    return hits, Usage.of(partition)


@task
def write(
    flags: list[str], shard: Shard, own_pieces: list[list[int]], *drops: list[bytes]
) -> tuple[dict[str, int], bytes]:
    """Writes a shard, given the drops of the partitions that it lies in and its pieces in each."""
    own_drops: list[bytes] = []
    for drops_of_partition, numbers in zip(drops, own_pieces, strict=True):
        own_drops.extend(drops_of_partition[number] for number in numbers)
    with fetched(shard) as local, published(shard.target) as path:
        report = Job(flags).write(local, own_drops, path)
    return json.loads(report["stats_json"]), report["matches"]

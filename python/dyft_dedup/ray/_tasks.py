"""The tasks. Each depends on its arguments alone, so Ray can run it again after a failure.

A piece holds the sketches and ids of some records. Tasks get references to pieces and fetch one at
a time. Lists of hits and of drops have an element for each piece.
"""

import json
import resource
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
class Sketching:
    piece_lens: list[int]
    vector_len: int
    warnings: list[str]


@dataclass(frozen=True)
class Usage:
    capped: int
    index_bytes: int
    worker_bytes: int

    @classmethod
    def of(cls, partition: Partition) -> "Usage":
        unit = 1 if sys.platform == "darwin" else 1024
        peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return cls(partition.capped, partition.memory_usage, peak)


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
def sketch(options: list[str], shard: Shard, piece_len: int) -> Iterator[Sketching | bytes]:
    """Yields a summary, and then each piece."""
    with fetched(shard) as source, tempfile.TemporaryDirectory() as folder:
        summary = Sketching(*Job(options).sketch(source, piece_len, folder))
        yield summary
        for number in range(len(summary.piece_lens)):
            yield Path(folder, str(number)).read_bytes()


@task
def settle(options: list[str], pieces: list[Any], *hits: list[bytes]) -> tuple[list[bytes], Usage]:
    """A partition's drops, given its hits in each earlier partition."""
    partition = Job(options).partition()
    drops = [
        partition.settle(get_piece(piece), [found[number] for found in hits])
        for number, piece in enumerate(pieces)
    ]
    return drops, Usage.of(partition)


@task
def screen(
    options: list[str], settled: list[Any], drops: list[bytes], later: list[Any]
) -> tuple[list[bytes], Usage]:
    """The hits of a later partition among the kept records of a settled one."""
    partition = Job(options).partition()
    for piece, dropped in zip(settled, drops, strict=True):
        partition.load(get_piece(piece), dropped)
    return [partition.screen(get_piece(piece)) for piece in later], Usage.of(partition)


@task
def write(
    options: list[str], shard: Shard, own_pieces: list[list[int]], *drops: list[bytes]
) -> tuple[dict[str, int], bytes]:
    """Writes a shard, given the drops of the partitions that it lies in and its pieces in each."""
    own = [
        lists[number]
        for lists, numbers in zip(drops, own_pieces, strict=True)
        for number in numbers
    ]
    with fetched(shard) as source, published(shard.target) as path:
        counts, matches = Job(options).write(source, own, path)
    return json.loads(counts), matches

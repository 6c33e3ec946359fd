"""Lays out the tasks. The driver holds references and counts, never sketches."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import fsspec
import ray

from .._native import DyftError, Job
from . import _tasks
from ._files import Shard, list_shards, remove_unfinished

_logger = logging.getLogger("dyft")

# They take about 7 GB of index.
_RECORDS_PER_PARTITION = 20_000_000
# A task holds one partition and reads through another. With this many, none has all sketches.
_FEWEST_PARTITIONS = 4
_MAX_NAMES_SHOWN = 10


@dataclass(frozen=True)
class _Piece:
    shard_number: int
    records: int
    reference: Any


@dataclass
class _Partition:
    """Consecutive pieces, and references to what tasks find out about them."""

    pieces: list[_Piece] = field(default_factory=list)
    # Its hits in each earlier partition.
    hits: list[Any] = field(default_factory=list)
    drops: Any = None

    def piece_references(self) -> list[Any]:
        return [piece.reference for piece in self.pieces]


def deduplicate(
    inputs: Sequence[str],
    output: str,
    *,
    options: Sequence[str] = (),
    partitions: int | None = None,
    piece_records: int = 25_000,
    matches: str | None = None,
) -> dict[str, int]:
    """Deduplicates files and folders on the Ray that is initialised, and returns the statistics.

    `options` are flags of `dyft batch`. Paths may be fsspec URLs, and every node must reach them.
    """
    if piece_records < 1 or (partitions is not None and partitions < 1):
        raise ValueError("partitions and piece_records must be at least 1")
    flags = list(options)
    listing = list_shards(Job(flags), inputs, output)
    if listing.passed_over:
        shown = listing.passed_over[:_MAX_NAMES_SHOWN]
        _logger.warning("passed over %d files as no data: %r", len(listing.passed_over), shown)

    pieces = _sketch(flags, listing.shards, piece_records)
    divided = _divide(pieces, partitions)
    usages = _start_deciding(flags, divided)
    totals = _write(flags, listing.shards, divided, matches)
    remove_unfinished(output)

    totals["remembered"] = totals["kept"] - totals["empty"]
    totals["partitions"] = len(divided)
    _add_usage(totals, ray.get(usages))
    return dict(totals)


def _sketch(flags: list[str], shards: list[Shard], piece_records: int) -> list[_Piece]:
    """Sketches all shards at once, and returns their pieces in input order."""
    streams = [_tasks.sketch.remote(flags, shard, piece_records) for shard in shards]
    pieces = []
    vector_len = None
    for shard, stream in zip(shards, streams, strict=True):
        summary_reference, *references = stream
        summary = ray.get(summary_reference)
        if len(references) != len(summary.piece_lens):
            # A task that fails halfway yields its error last, and this raises it.
            ray.get(references[-1])
        for warning in summary.warnings:
            _logger.warning("%s", warning)
        vector_len = vector_len or summary.vector_len
        if summary.vector_len not in (None, vector_len):
            raise DyftError(f"{shard.name} has vectors of {summary.vector_len}, not {vector_len}")
        for records, reference in zip(summary.piece_lens, references, strict=True):
            pieces.append(_Piece(shard.number, records, reference))
    return pieces


def _divide(pieces: list[_Piece], count: int | None) -> list[_Partition]:
    """Up to `count` partitions, with about as many records each."""
    total = sum(piece.records for piece in pieces)
    count = count or max(_FEWEST_PARTITIONS, math.ceil(total / _RECORDS_PER_PARTITION))
    partitions: dict[int, _Partition] = defaultdict(_Partition)
    records_before = 0
    for piece in pieces:
        partitions[records_before * count // total].pieces.append(piece)
        records_before += piece.records
    return list(partitions.values())


def _start_deciding(flags: list[str], partitions: list[_Partition]) -> list[Any]:
    """Submits the tasks that find each partition's drops. Returns references to their usage."""
    settle = _tasks.settle.options(num_returns=2)
    screen = _tasks.screen.options(num_returns=2)
    usages = []
    for number, partition in enumerate(partitions):
        pieces = partition.piece_references()
        partition.drops, usage = settle.remote(flags, pieces, *partition.hits)
        usages.append(usage)
        for later in partitions[number + 1 :]:
            hits, usage = screen.remote(flags, pieces, partition.drops, later.piece_references())
            later.hits.append(hits)
            usages.append(usage)
    return usages


def _write(
    flags: list[str], shards: list[Shard], partitions: list[_Partition], matches: str | None
) -> Counter[str]:
    """Writes the shards and the matches, and returns the sum of the shards' counts."""
    # For each shard: the partitions that it lies in, and its pieces' numbers in each.
    own_pieces: list[dict[int, list[int]]] = [defaultdict(list) for _ in shards]
    for partition_number, partition in enumerate(partitions):
        for piece_number, piece in enumerate(partition.pieces):
            own_pieces[piece.shard_number][partition_number].append(piece_number)

    write = _tasks.write.options(num_returns=2)
    all_counts = []
    all_matches = []
    for shard, pieces in zip(shards, own_pieces, strict=True):
        drops = [partitions[number].drops for number in pieces]
        counts, lines = write.remote(flags, shard, list(pieces.values()), *drops)
        all_counts.append(counts)
        all_matches.append(lines)

    totals: Counter[str] = Counter()
    for counts in all_counts:
        totals.update(ray.get(counts))
    if matches:
        with fsspec.open(matches, "wb") as file:
            for lines in all_matches:
                file.write(ray.get(lines))
    return totals


def _add_usage(totals: Counter[str], usages: list[_tasks.Usage]) -> None:
    totals["capped"] = sum(usage.capped for usage in usages)
    totals["peak_index_bytes"] = max((usage.index_bytes for usage in usages), default=0)
    totals["peak_worker_bytes"] = max((usage.worker_bytes for usage in usages), default=0)
    if totals["capped"]:
        _logger.warning(
            "%d searches stopped at --max-candidates, so a few duplicates may remain",
            totals["capped"],
        )

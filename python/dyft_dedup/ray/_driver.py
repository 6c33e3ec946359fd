"""Lays out the tasks. The driver holds references and counts, never sketches."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import fsspec
import ray

from .._native import DyftError, Job
from . import _tasks
from ._files import Shard, list_shards, remove_unfinished

_logger = logging.getLogger("dyft")

# About 7 GB of index.
_PARTITION_RECORDS = 20_000_000
# A task holds one partition and reads through another, so with these none has all sketches.
_FEWEST_PARTITIONS = 4


@dataclass(frozen=True)
class _Piece:
    shard: int
    records: int
    reference: Any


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
    shards, passed_over = list_shards(Job(flags), inputs, output)
    if passed_over:
        _logger.warning("passed over %d files as no data: %r", len(passed_over), passed_over[:10])
    groups = _divide(_sketch(flags, shards, piece_records), partitions)
    drops, usages = _decide(flags, groups)
    totals = _write(flags, shards, groups, drops, matches)
    remove_unfinished(output)

    used = ray.get(usages)
    totals["capped"] = sum(usage.capped for usage in used)
    totals["remembered"] = totals["kept"] - totals["empty"]
    totals["partitions"] = len(groups)
    totals["peak_index_bytes"] = max((usage.index_bytes for usage in used), default=0)
    totals["peak_worker_bytes"] = max((usage.worker_bytes for usage in used), default=0)
    if totals["capped"]:
        _logger.warning(
            "%d searches stopped at --max-candidates, so a few duplicates may remain",
            totals["capped"],
        )
    return dict(totals)


def _sketch(flags: list[str], shards: list[Shard], piece_records: int) -> list[_Piece]:
    pieces, vector_len = [], 0
    streams = [_tasks.sketch.remote(flags, shard, piece_records) for shard in shards]
    for shard, stream in zip(shards, streams, strict=True):
        first, *references = stream
        summary = ray.get(first)
        if len(references) != len(summary.piece_lens):
            ray.get(references[-1])
        for warning in summary.warnings:
            _logger.warning("%s", warning)
        vector_len = vector_len or summary.vector_len
        if summary.vector_len not in (0, vector_len):
            raise DyftError(f"{shard.name} has vectors of {summary.vector_len}, not {vector_len}")
        pieces += [
            _Piece(shard.number, *pair) for pair in zip(summary.piece_lens, references, strict=True)
        ]
    return pieces


def _divide(pieces: list[_Piece], partitions: int | None) -> list[list[_Piece]]:
    """Runs of pieces with about as many records each."""
    total = sum(piece.records for piece in pieces)
    count = partitions or max(_FEWEST_PARTITIONS, -(-total // _PARTITION_RECORDS))
    groups, before = defaultdict(list), 0
    for piece in pieces:
        groups[before * count // total].append(piece)
        before += piece.records
    return list(groups.values())


def _decide(flags: list[str], groups: list[list[_Piece]]) -> tuple[list[Any], list[Any]]:
    """References to each partition's drops, and to what each task used."""
    references = [[piece.reference for piece in group] for group in groups]
    hits: list[list[Any]] = [[] for _ in groups]
    drops, usages = [], []
    for number, own in enumerate(references):
        dropped, usage = _tasks.settle.options(num_returns=2).remote(flags, own, *hits[number])
        drops.append(dropped)
        usages.append(usage)
        for later in range(number + 1, len(groups)):
            screening = _tasks.screen.options(num_returns=2)
            found, usage = screening.remote(flags, own, dropped, references[later])
            hits[later].append(found)
            usages.append(usage)
    return drops, usages


def _write(
    flags: list[str],
    shards: list[Shard],
    groups: list[list[_Piece]],
    drops: list[Any],
    matches: str | None,
) -> Counter[str]:
    places: list[dict[int, list[int]]] = [defaultdict(list) for _ in shards]
    for group, pieces in enumerate(groups):
        for number, piece in enumerate(pieces):
            places[piece.shard][group].append(number)
    results = [
        _tasks.write.options(num_returns=2).remote(
            flags, shard, list(own.values()), *(drops[group] for group in own)
        )
        for shard, own in zip(shards, places, strict=True)
    ]
    totals: Counter[str] = Counter()
    for counts, _ in results:
        totals.update(ray.get(counts))
    if matches:
        with fsspec.open(matches, "wb") as file:
            for _, lines in results:
                file.write(ray.get(lines))
    return totals

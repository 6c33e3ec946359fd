"""Submits the tasks. The driver holds names and counts, and never a sketch."""

import json
import logging
import posixpath
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import ray
from ray.exceptions import RayTaskError
from ray.util.client import ray as ray_client

from .._native import DyftError, Job, TemporaryFileError
from . import _storage, _tasks
from ._listing import Shard
from ._request import DEFAULT_PIECE_RECORDS, NO_RAY_CLIENT, Request

_logger = logging.getLogger("dyft")

# A sketch with a short id, in a temporary file.
_BYTES_PER_RECORD = 180
# A location has its input's number above this many bits of its line.
_LINE_BITS = 40


def deduplicate(
    inputs: Sequence[str],
    output: str,
    *,
    options: Sequence[str] = (),
    partitions: int | None = None,
    piece_records: int = DEFAULT_PIECE_RECORDS,
    matches: str | None = None,
) -> dict[str, Any]:
    """Deduplicates files and folders on the Ray that is initialised, and returns the statistics.

    `options` are flags of `dyft batch`. Paths may be fsspec URLs, and every node must reach them.
    After a failure, the same call goes on from where that happened.
    """
    for flag in Job.flags_from_config(list(options)):
        if matches is None and flag.startswith("--matches="):
            matches = flag.removeprefix("--matches=")
    request = Request(
        inputs,
        output,
        options,
        partitions=partitions,
        reports=[matches] if matches else [],
        piece_records=piece_records,
    )
    return run(request, matches)


def run(request: Request, matches: str | None) -> dict[str, Any]:
    if ray_client.is_connected():
        raise ValueError(NO_RAY_CLIENT)
    workspace = request.workspace
    for warning in request.listing.warnings:
        _logger.warning("%s", warning)
    workspace.begin()
    try:
        stats = _Driver(request).run(matches)
    except TemporaryFileError as error:
        # After a node has lost power that is to be expected. A second time it is not.
        _logger.warning("all temporary files are made again, since %s", str(error).split(";")[0])
        workspace.temp.delete()
        workspace.temp.create()
        stats = _Driver(request).run(matches)
    workspace.finish()
    return stats


def _get_all(submissions: Iterable[Any]) -> list[Any]:
    """Each step of `submissions` submits a task. Returns their results, in order.

    After a failure no task is left running, since it might write into the next try's files. Only a
    few are submitted ahead, so that those can be waited for: `ray.cancel` can abort the driver.
    """
    references = []
    unfinished: list[Any] = []
    room = _room_for_tasks()
    try:
        for reference in submissions:
            references.append(reference)
            unfinished.append(reference)
            while len(unfinished) >= room:
                finished, unfinished = ray.wait(unfinished, num_returns=room // 8)
                ray.get(finished)
                room = _room_for_tasks()
        return list(ray.get(references))
    except Exception as error:
        if unfinished:
            ray.wait(unfinished, num_returns=len(unfinished), fetch_local=False)
        if isinstance(error, RayTaskError) and isinstance(error.cause, TemporaryFileError):
            raise error.cause from None
        raise


def _room_for_tasks() -> int:
    """Tasks that wait keep every processor busy, and make a cluster that can grow do so."""
    return 2 * int(ray.cluster_resources().get("CPU", 0)) + 32


class _Driver:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._job = request.job
        self._shards = request.listing.shards
        self._temp = request.workspace.temp
        sought = request.listing.references if self._job.seeks_references else []
        self._context = _tasks.Context(request.flags, request.folder, self._temp, sought)
        self._peak_worker_bytes = 0

    def run(self, matches: str | None) -> dict[str, Any]:
        _logger.info("sketching")
        references = self._sketch_references()
        sketched = self._sketch(self._shards, is_reference=False)
        _check_vector_lengths(references + sketched)
        corpus = {
            "references": references,
            "shards": sketched,
            "inputs": self._shards[-1].number + 1,
            "partitions": self._request.partitions,
        }
        plan = self._job.plan(json.dumps(corpus))
        decided = self._decide(plan, json.dumps(corpus))

        _logger.info("writing")
        totals = self._write(decided["verdicts"], self._find_revisit_targets(sketched))
        if matches:
            parts = [self._temp.url_of(_tasks.matches_name(shard)) for shard in self._shards]
            _storage.concatenate(parts, matches)
        if decided["capped"]:
            _logger.warning(
                "%d searches stopped at --max-candidates, so a few duplicates may remain",
                decided["capped"],
            )
        return {
            **totals,
            "remembered": decided["remembered"],
            "capped": decided["capped"],
            "partitions": json.loads(plan)["lanes"],
            "peak_index_bytes": decided["peak_index_bytes"],
            "peak_worker_bytes": self._peak_worker_bytes,
        }

    def _results_of(self, submissions: Iterable[Any]) -> list[str]:
        results = []
        for done in _get_all(submissions):
            self._peak_worker_bytes = max(self._peak_worker_bytes, done.worker_bytes)
            results.append(done.json)
        return results

    def _sketch_references(self) -> list[dict[str, Any]]:
        if self._job.seeks_references:
            return []
        references = self._sketch(self._request.listing.references, is_reference=True)
        if self._job.reference_states:
            exported = json.loads(self._job.export_reference_states(self._temp))
            references.append(_reported("the state of --against", exported))
        if references and not any(sketched["members"] for sketched in references):
            raise DyftError("--against holds no documents, so nothing could match it")
        return references

    def _sketch(self, shards: list[Shard], *, is_reference: bool) -> list[dict[str, Any]]:
        piece_bytes = self._request.piece_records * _BYTES_PER_RECORD
        results = self._results_of(
            _tasks.sketch.remote(self._context, shard, is_reference, piece_bytes)
            for shard in shards
        )
        return [
            _reported(shard.name, json.loads(result))
            for shard, result in zip(shards, results, strict=True)
        ]

    def _decide(self, plan: str, corpus: str) -> dict[str, Any]:
        # The plan leaves a fifth of a task's limit for what it does not count.
        memory = _tasks.WORKER_BYTES + json.loads(plan)["task_bytes"] // 4 * 5
        _warn_unless_some_node_has(memory)
        stage_task = _tasks.run_stage_task.options(memory=memory)
        last_activity = None

        def run_stage(stage: str, task_count: int, activity: str) -> list[str]:
            nonlocal last_activity
            if activity != last_activity:
                _logger.info("%s", activity)
                last_activity = activity
            shared = ray.put(stage)
            return self._results_of(
                stage_task.remote(self._context, plan, shared, number)
                for number in range(task_count)
            )

        return dict(json.loads(self._job.decide(self._temp, plan, corpus, run_stage)))

    def _find_revisit_targets(self, sketched: list[dict[str, Any]]) -> dict[int, list[int]]:
        """By the number of each shard, the locations of the WARC records that must stay."""
        keys = sorted({key for shard in sketched for key in shard["revisited"]})
        first_locations: dict[int, int] = {}
        if keys:
            shared = ray.put(keys)
            find = _tasks.find_revisit_targets
            for found in _get_all(find.remote(self._context, one, shared) for one in self._shards):
                for key, location in found.items():
                    first_locations.setdefault(key, location)
        by_shard = defaultdict(list)
        for location in first_locations.values():
            by_shard[location >> _LINE_BITS].append(location)
        return by_shard

    def _write(self, drops: dict[str, Any], spared: dict[int, list[int]]) -> dict[str, Any]:
        """Returns the sum of the shards' counts."""

        def submissions() -> Iterator[Any]:
            for shard in self._shards:
                verdicts = {
                    "drops": drops.get(str(shard.number)),
                    "spared": spared.get(shard.number, []),
                }
                target = posixpath.join(self._request.workspace.output, shard.output)
                yield _tasks.write.remote(self._context, shard, json.dumps(verdicts), target)

        totals: Counter[str] = Counter()
        containing = 0
        found: set[int] = set()
        for shard_stats in map(json.loads, self._results_of(submissions())):
            totals.update(shard_stats["counts"])
            containing += shard_stats["containing"]
            found.update(shard_stats["found"])
        if not self._job.seeks_references:
            return dict(totals)
        return {**totals, "contains": json.loads(self._job.sum_up_found(containing, list(found)))}


def _reported(name: str, sketched: dict[str, Any]) -> dict[str, Any]:
    """Gives the warnings of a sketched input, and returns it with its name."""
    for warning in sketched["warnings"]:
        _logger.warning("%s", warning)
    return {**sketched, "name": name}


def _check_vector_lengths(inputs: list[dict[str, Any]]) -> None:
    expected = None
    for sketched in inputs:
        expected = expected or sketched["vector_len"]
        if sketched["vector_len"] not in (None, expected):
            raise DyftError(
                f"{sketched['name']} has vectors of {sketched['vector_len']}, not {expected}"
            )


def _warn_unless_some_node_has(memory: int) -> None:
    """Ray would wait in silence. It is no error, since a cluster may grow."""
    largest = max(node["Resources"].get("memory", 0) for node in ray.nodes() if node["Alive"])
    if largest < memory:
        _logger.warning(
            "a task needs %d MB, and no node has over %d MB; add one, or lower --max-memory",
            memory / 1e6,
            largest / 1e6,
        )

"""The tasks. Each leaves its result in the temporary folder, and is skipped if that is there.

So Ray can run any of them again after a failure, and so can a job that is started again.
"""

import sys
from dataclasses import dataclass
from typing import Any

import ray

from .._native import Job
from . import _storage
from ._listing import Shard, load_sought
from ._retries import retried
from ._temp_folder import TempFolder

# What a worker takes beside a task's own memory: Python, Ray, and the client of an object store.
WORKER_BYTES = 256 << 20
# For the buffers of a task that reads or writes a shard.
_SHARD_BYTES = 256 << 20

# These retries are for workers and nodes that die.
task: Any = ray.remote(max_retries=10, num_cpus=1, memory=WORKER_BYTES + _SHARD_BYTES)


@dataclass(frozen=True)
class Context:
    """What is the same for all tasks of a job."""

    # Those of `dyft batch`.
    flags: list[str]
    driver_folder: str
    temp: TempFolder
    # The reference set of `--contains`, which each task that reads a shard loads.
    sought: list[Shard]

    def job(self) -> Job:
        return Job(self.flags, self.driver_folder)

    def job_for_shard(self) -> Job:
        job = self.job()
        load_sought(job, self.sought)
        return job


@dataclass(frozen=True)
class Done:
    json: str
    # The most memory that the worker has had so far.
    worker_bytes: int


def _peak_memory() -> int:
    """In bytes. It is zero on Windows, which has no `resource` module."""
    if sys.platform == "win32":
        return 0
    import resource

    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return bytes_per_unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def matches_name(shard: Shard) -> str:
    return f"matches-{shard.number}"


@task
def sketch(context: Context, shard: Shard, is_reference: bool, piece_bytes: int) -> Done:
    @retried
    def work() -> str:
        with shard.fetched() as local:
            return context.job_for_shard().sketch(context.temp, local, is_reference, piece_bytes)

    return Done(context.temp.once(f"sketched-{shard.number}", work), _peak_memory())


@task
def find_revisit_targets(context: Context, shard: Shard, keys: list[int]) -> dict[int, int]:
    with shard.fetched() as local:
        return context.job().find_revisit_targets(local, keys)


@task
def run_stage_task(context: Context, plan: str, stage: str, number: int) -> Done:
    result = retried(context.job().run_task)(context.temp, plan, stage, number)
    return Done(result, _peak_memory())


@task
def write(context: Context, shard: Shard, verdicts: str, target: str) -> Done:
    """Writes a shard and its matches, and returns its counts."""
    temp = context.temp
    matches = temp.url_of(matches_name(shard))

    @retried
    def work() -> str:
        with (
            shard.fetched() as local,
            _storage.published(target) as output_path,
            _storage.published(matches) as matches_path,
        ):
            return context.job_for_shard().write(temp, local, verdicts, output_path, matches_path)

    note = f"written-{shard.number}"
    if not (_storage.exists(target) and _storage.exists(matches)):
        temp.remove([note])
    return Done(temp.once(note, work), _peak_memory())

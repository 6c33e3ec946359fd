"""For datatrove."""

import pickle
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any
from weakref import WeakSet

from datatrove.data import Document, DocumentsPipeline
from datatrove.executor.base import PipelineExecutor
from datatrove.pipeline.filters.base_filter import BaseFilter
from datatrove.pipeline.writers.disk_base import DiskWriter
from datatrove.utils.logging import logger

from . import Deduplicator
from ._runs import needs_run_name, open_for

__all__ = ["DyftFilter"]


class _Unfinished(threading.local):
    """The steps of this thread's executors that may have a state open."""

    def __init__(self) -> None:
        self.steps: WeakSet[DyftFilter] = WeakSet()


_unfinished = _Unfinished()


class DyftFilter(BaseFilter):
    """Drops near duplicates, and notes the original's id in `duplicate_of`.

    `settings` are those of `Deduplicator`. Tasks share nothing but a `state`. With one,
    a task is a run, which an executor saves only after its last step has finished. Without `run`
    it is named after the documents, which wait in a temporary file until all have come.
    """

    name = "dyft"

    def __init__(
        self, exclusion_writer: DiskWriter | None = None, batch_size: int = 4096, **settings: Any
    ) -> None:
        super().__init__(exclusion_writer, batch_size)  # type: ignore[arg-type, unused-ignore]
        self._settings = settings
        # Made in the task, since executors copy a step by pickling it.
        self._seen: Deduplicator | None = None
        self._is_saved_by_last_step = False
        self._has_seen_all = False

    def __call__(
        self, data: DocumentsPipeline = None, rank: int = 0, world_size: int = 1
    ) -> DocumentsPipeline:
        # A writer closes and uploads its files after this step has ended, and datatrove has no
        # hook for the end of a task. So the executor that is calling gets one more step.
        caller = sys._getframe(1).f_locals.get("self")
        if isinstance(caller, PipelineExecutor) and self._settings.get("state") is not None:
            self._add_last_step(caller.pipeline)
        return self.run(data, rank, world_size)

    def __getstate__(self) -> dict[str, Any]:
        # A task that has failed may have left its deduplicator, which cannot be copied.
        return {**self.__dict__, "_seen": None}

    def _add_last_step(self, steps: list[Any]) -> None:
        # A task that has failed lives on in its traceback, and would keep its retry from the state.
        for earlier in _unfinished.steps:
            is_of_another_task = earlier is self or earlier not in steps
            if is_of_another_task and earlier._settings["state"] == self._settings["state"]:
                earlier._close()
        _unfinished.steps.add(self)
        if self._save_after not in steps:
            steps.append(self._save_after)
        self._is_saved_by_last_step = True

    def _save_after(self, data: DocumentsPipeline, _rank: int, _tasks: int) -> DocumentsPipeline:
        try:
            yield from data or ()
            self._save_and_close()
        finally:
            self._is_saved_by_last_step = False
            self._close()

    def run(self, data: DocumentsPipeline, rank: int = 0, world_size: int = 1) -> DocumentsPipeline:
        self._check_tasks(rank, world_size)
        self._has_seen_all = False
        with ExitStack() as cleanup:
            if needs_run_name(self._settings):
                folder = self._settings.get("temp_dir")
                spool = cleanup.enter_context(tempfile.TemporaryFile(dir=folder))
                seen = open_for(_write_all(data, spool), self._settings)
                data = _read_all(spool)
            else:
                seen = Deduplicator(**self._settings)
            self._seen = seen
            try:
                yield from super().run(data, rank, world_size)
            except BaseException:
                # A generator that was abandoned may get here late, when another task has begun.
                if self._seen is seen:
                    self._close()
                raise
        self._has_seen_all = True
        if not self._is_saved_by_last_step:
            self._save_and_close()

    def _check_tasks(self, rank: int, world_size: int) -> None:
        if world_size == 1:
            return
        if self._settings.get("run") is not None:
            raise ValueError("a named run is one task, so DyftFilter(run=) needs tasks=1")
        if rank == 0 and self._settings.get("state") is None:
            logger.warning("DyftFilter finds no duplicates across tasks; use tasks=1")
        elif rank == 0:
            logger.warning(
                "DyftFilter's tasks take turns at the state, each as a run of its own; "
                "use workers=1, and the same number of tasks in a retry"
            )

    def _save_and_close(self) -> None:
        try:
            if self._seen is not None and self._has_seen_all:
                self._seen.save()
        finally:
            self._close()

    def _close(self) -> None:
        if self._seen is not None:
            self._seen.close()
            self._seen = None

    def filter(self, doc: Document) -> bool | tuple[bool, str]:
        return self.filter_batch([doc])[0]

    def filter_batch(self, batch: list[Document]) -> list[bool | tuple[bool, str]]:
        if self._seen is None:
            self._seen = Deduplicator(**self._settings)
        verdicts = self._seen.add_batch([doc.text for doc in batch], [doc.id for doc in batch])
        for doc, original in zip(batch, verdicts.duplicate_of, strict=True):
            if original is not None:
                doc.metadata["duplicate_of"] = original
        return [True if keep else (False, "near_duplicate") for keep in verdicts.keep]


def _write_all(documents: DocumentsPipeline, spool: IO[bytes]) -> Iterator[list[str]]:
    """Yields what each document adds to the name of the run."""
    for document in documents:
        pickle.dump(document, spool)
        yield [str(document.id), document.text]


def _read_all(spool: IO[bytes]) -> Iterator[Document]:
    end = spool.tell()
    spool.seek(0)
    while spool.tell() < end:
        yield pickle.load(spool)

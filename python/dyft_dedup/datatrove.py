"""For datatrove."""

import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

from datatrove.data import Document, DocumentsPipeline
from datatrove.executor.base import PipelineExecutor
from datatrove.pipeline.filters.base_filter import BaseFilter
from datatrove.pipeline.writers.disk_base import DiskWriter
from datatrove.utils.logging import logger

from . import Deduplicator
from ._runs import needs_run_name, open_for

__all__ = ["DyftFilter"]


class DyftFilter(BaseFilter):
    """Drops near duplicates, and notes the original's id in `duplicate_of`.

    Each task remembers only its own documents. `settings` are those of `Deduplicator`. With `state`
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

    def _add_last_step(self, steps: list[Any]) -> None:
        def save(data: DocumentsPipeline, _rank: int, _world_size: int) -> DocumentsPipeline:
            try:
                yield from data or ()
                if self._seen is not None and self._has_seen_all:
                    self._seen.save()
            finally:
                steps.remove(save)
                self._is_saved_by_last_step = False
                self._close()

        steps.append(save)
        self._is_saved_by_last_step = True

    def run(self, data: DocumentsPipeline, rank: int = 0, world_size: int = 1) -> DocumentsPipeline:
        if world_size > 1 and rank == 0:
            logger.warning("DyftFilter finds no duplicates across tasks; use tasks=1")
        settings = dict(self._settings)
        if world_size > 1 and settings.get("run") is not None:
            settings["run"] += f"/{rank}"

        self._has_seen_all = False
        with ExitStack() as cleanup:
            if not self._is_saved_by_last_step:
                cleanup.callback(self._close)
            if needs_run_name(settings):
                spool = cleanup.enter_context(tempfile.TemporaryFile(dir=settings.get("temp_dir")))
                self._seen = open_for(_write_all(data, spool), settings)
                data = _read_all(spool)
            else:
                self._seen = Deduplicator(**settings)
            yield from super().run(data, rank, world_size)
            self._has_seen_all = True
            if not self._is_saved_by_last_step:
                self._seen.save()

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

"""For datatrove."""

from typing import Any

from datatrove.data import Document, DocumentsPipeline
from datatrove.pipeline.filters.base_filter import BaseFilter
from datatrove.pipeline.writers.disk_base import DiskWriter
from datatrove.utils.logging import logger

from . import Deduplicator

__all__ = ["DyftFilter"]


class DyftFilter(BaseFilter):
    """Drops near duplicates in one pass, and notes the original's id in `duplicate_of`.

    Each task remembers only its own documents. `settings` are those of `Deduplicator`.
    """

    name = "dyft"

    def __init__(
        self, exclusion_writer: DiskWriter | None = None, batch_size: int = 4096, **settings: Any
    ) -> None:
        super().__init__(exclusion_writer, batch_size)  # type: ignore[arg-type, unused-ignore]
        self._settings = settings
        # Made in the task, since executors copy a step by pickling it.
        self._seen: Deduplicator | None = None

    def run(self, data: DocumentsPipeline, rank: int = 0, world_size: int = 1) -> DocumentsPipeline:
        if world_size > 1 and rank == 0:
            logger.warning("DyftFilter finds no duplicates across tasks; use tasks=1")
        try:
            with Deduplicator(**self._settings) as self._seen:
                yield from super().run(data, rank, world_size)
        finally:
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

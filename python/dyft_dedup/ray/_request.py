"""A job's arguments, checked. This needs no Ray, so mistakes show before one is started."""

import os
from collections.abc import Sequence

from .._native import Job
from . import _storage
from ._listing import list_inputs, load_sought
from ._workspace import Workspace

DEFAULT_PIECE_RECORDS = 25_000
NO_RAY_CLIENT = (
    "Ray Client (ray://) cannot be used, since the driver must see the files as the nodes do. "
    "Run this on a node with --address auto, or send it there with `ray job submit`"
)


class Request:
    def __init__(
        self,
        inputs: Sequence[str],
        output: str,
        options: Sequence[str],
        *,
        partitions: int | None,
        reports: Sequence[str],
        piece_records: int = DEFAULT_PIECE_RECORDS,
    ) -> None:
        if piece_records < 1 or (partitions is not None and partitions < 1):
            raise ValueError("partitions and piece_records must be at least 1")
        self.partitions = partitions
        self.piece_records = piece_records
        self.flags = [*Job.flags_from_config(list(options)), *options]
        self.folder = os.getcwd()
        self.job = Job(self.flags, self.folder)
        self.listing = list_inputs(self.job, inputs, output)
        # A fault in the reference set shows before anything is written.
        self.listing.warnings.extend(load_sought(self.job, self.listing.references))
        settings = {"options": self.flags, "partitions": partitions, "pieces": piece_records}
        for report in reports:
            self._check_report(report)
        self.workspace = Workspace(self.job, self.listing, output, settings, reports)

    def _check_report(self, path: str) -> None:
        """Refuses a file for matches or counts that cannot be written, or that is an input."""
        sources = {shard.source for shard in self.listing.references + self.listing.shards}
        if _storage.absolute(path) in sources:
            raise ValueError(f"{path} is also an input; write to another file")
        _storage.check_bucket(path)

"""The output folder, and the manifest in it that says which unfinished job it belongs to."""

import hashlib
import json
import posixpath
from collections.abc import Sequence
from typing import Any

from .._native import Job, __version__
from . import _storage
from ._listing import Listing
from ._temp_folder import TempFolder

_WORK_FOLDER = ".dyft"
_MANIFEST = ".dyft/ray.json"


class Workspace:
    """Making one checks the output folder, and changes nothing."""

    def __init__(
        self,
        job: Job,
        listing: Listing,
        output: str,
        settings: dict[str, Any],
        reports: Sequence[str],
    ) -> None:
        """`settings` are all else that decides the work. `reports` may lie in the output."""
        self.output = _storage.absolute(output)
        temp_dir = _storage.absolute(job.temp_dir) if job.temp_dir else None
        self.temp = self._temp_folder_in(temp_dir)
        _storage.check_bucket(self.output)
        _storage.check_bucket(self.temp.url)

        inputs = {shard.source: shard.stamp for shard in listing.references + listing.shards}
        for state in job.reference_states:
            inputs[state] = str(sorted(_storage.find_files(state).items()))
        self._manifest = {
            **settings,
            "version of dyft": __version__,
            "inputs": list(map(list, inputs.items())),
            "temp_dir": temp_dir,
        }
        self._earlier = self._read_manifest()
        own_files = {self._url_of(shard.output) for shard in listing.shards}
        for report in map(_storage.absolute, reports):
            if report in own_files:
                raise ValueError(f"{report} is also an output shard; write to another file")
            own_files.add(report)
        self._check_is_free(output, own_files)

    def _temp_folder_in(self, temp_dir: str | None) -> TempFolder:
        if temp_dir is None:
            return TempFolder(posixpath.join(self.output, _WORK_FOLDER, "temp"))
        # It is named after the output, so that many jobs can share a folder.
        name = ".dyft-temp-" + hashlib.sha256(self.output.encode()).hexdigest()[:16]
        return TempFolder(posixpath.join(temp_dir, name))

    def _read_manifest(self) -> dict[str, Any]:
        if "" in _storage.find_files(self.output):
            return {}
        try:
            return dict(json.loads(_storage.read(self._url_of(_MANIFEST)) or b""))
        except ValueError:
            return {}

    def _url_of(self, name: str) -> str:
        return posixpath.join(self.output, name)

    def _check_is_free(self, output: str, own_files: set[str]) -> None:
        found = {name for name in _storage.find_files(self.output) if not _is_work_file(name)}
        if not found:
            return
        if self._earlier and self._earlier != self._manifest:
            key = next(
                key for key in self._manifest if self._manifest[key] != self._earlier.get(key)
            )
            raise ValueError(
                f"{output} holds shards of an unfinished job with other {key}; "
                "give that job's command to go on, or name a folder that is new or empty"
            )
        if not self._earlier or set(map(self._url_of, found)) - own_files:
            raise ValueError(f"{output} is in the way: the output folder must be new or empty")

    def begin(self) -> None:
        """Keeps the temporary files only if they are this same job's."""
        if self._earlier != self._manifest:
            if self._earlier:
                self._temp_folder_in(self._earlier.get("temp_dir")).delete()
            self.temp.delete()
            _storage.write(self._url_of(_MANIFEST), json.dumps(self._manifest).encode())
        self.temp.create()

    def finish(self) -> None:
        """Leaves nothing but the shards. The manifest goes last, so that a kill loses nothing."""
        self.temp.delete()
        left_by_killed_tasks = filter(_is_unfinished, _storage.find_files(self.output))
        _storage.remove([self._url_of(name) for name in left_by_killed_tasks])
        _storage.remove_folder(self._url_of(_WORK_FOLDER))


def _is_unfinished(name: str) -> bool:
    return posixpath.basename(name).startswith(_storage.UNFINISHED_PREFIX)


def _is_work_file(name: str) -> bool:
    return (
        name == _MANIFEST or name.startswith((".dyft/temp/", ".dyft-temp-")) or _is_unfinished(name)
    )

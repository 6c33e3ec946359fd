"""The folder through which tasks hand files to each other."""

import json
import os
import posixpath
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import _storage
from ._retries import retried


@dataclass(frozen=True)
class TempFolder:
    """The Rust core calls the first four members, as its store."""

    url: str

    @property
    def scratch_folder(self) -> str:
        """Where files are written before they are put."""
        return tempfile.gettempdir() if _storage.is_url(self.url) else self.url

    def put(self, local_path: str | os.PathLike[str], name: str) -> None:
        if _storage.is_url(self.url):
            _storage.upload(os.fspath(local_path), self.url_of(name))
        else:
            retried(os.replace)(local_path, self.url_of(name))

    def read(self, name: str, start: int = 0, end: int | None = None) -> bytes | None:
        return _storage.read(self.url_of(name), start, end)

    def remove(self, names: Sequence[str]) -> None:
        _storage.remove([self.url_of(name) for name in names])

    def url_of(self, name: str) -> str:
        return posixpath.join(self.url, name)

    def create(self) -> None:
        if not _storage.is_url(self.url):
            os.makedirs(self.url, exist_ok=True)

    def delete(self) -> None:
        _storage.remove_folder(self.url)

    def once(self, name: str, work: Callable[[], str]) -> str:
        """Returns the JSON that `work` gives, or that an earlier try has left under this name."""
        earlier = self.read(name) or b""
        try:
            json.loads(earlier)
            return earlier.decode()
        except ValueError:
            pass
        result = work()
        _storage.write(self.url_of(name), result.encode())
        return result

"""Finds the files to read, in the order and under the names that `dyft batch` would give them."""

import os
import posixpath
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fsspec.core import strip_protocol

from .._native import DyftError, Job
from . import _storage
from ._storage import absolute, is_url

if TYPE_CHECKING:
    from .._native import _Listing

# A format shows in this much of a file's start, or of its end.
_SAMPLE_BYTES = 2 << 20


@dataclass(frozen=True)
class LocalShard:
    """An input as a file on this machine, which is how the Rust core takes it."""

    path: str
    name: str
    number: int
    is_document: bool


@dataclass(frozen=True)
class Shard:
    """An input. One of the reference set has no output."""

    number: int
    # As the user wrote it, for messages and FILE:LINE.
    name: str
    source: str
    # Within the output folder.
    output: str
    is_document: bool
    # It differs after a change to the file.
    stamp: str

    @contextmanager
    def fetched(self) -> Iterator[LocalShard]:
        with _storage.fetched(self.source) as path:
            yield LocalShard(path, self.name, self.number, self.is_document)


def load_sought(job: Job, references: Sequence[Shard]) -> list[str]:
    """Gives a job with `--contains` its reference set, and returns the warnings."""
    if not job.seeks_references:
        return []
    with ExitStack() as fetched:
        return job.load_sought([fetched.enter_context(one.fetched()) for one in references])


@dataclass(frozen=True)
class Listing:
    references: list[Shard]
    shards: list[Shard]
    warnings: list[str]


def list_inputs(job: Job, inputs: Sequence[str], output: str) -> Listing:
    references: list[Shard] = []
    warnings: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        mirror = _Mirror(folder)
        for path in job.reference_paths:
            local_path = mirror.add(path) if is_url(path) else path
            found = mirror.run(job.list_reference, local_path)
            if not found["files"]:
                raise ValueError(f"--against: {path} is a state, which must be in a folder")
            references += mirror.to_shards(found, first_number=len(references))
            warnings += found["warnings"]
        if any(is_url(path) for path in inputs):
            # Outputs are named from a folder that holds all inputs, so local ones are mirrored too.
            inputs = [mirror.add(path) for path in inputs]
            output = mirror.path_of(output)
        found = mirror.run(job.list_shards, inputs, output)
        shards = mirror.to_shards(found, first_number=len(references))
        warnings = [mirror.with_urls(warning) for warning in warnings + found["warnings"]]
    if not shards:
        raise ValueError("; ".join(["the inputs hold no data files", *warnings]))
    return Listing(references, shards, warnings)


class _Mirror:
    """A local folder with a stand-in for each remote file, so that one set of rules lists both.

    A stand-in has the size of its file, and its content only where that decides.
    """

    def __init__(self, folder: str) -> None:
        self._folder = os.path.realpath(folder)
        # The URL of each argument, and of each file, by its local path.
        self._roots: dict[str, str] = {}
        self._files: dict[str, tuple[str, _storage.FoundFile]] = {}

    def path_of(self, url: str) -> str:
        parts = [part for part in strip_protocol(url).replace(":", "_").split("/") if part]
        return self._join(self._folder, parts, url)

    @staticmethod
    def _join(folder: str, parts: list[str], url: str) -> str:
        if {"", ".", ".."} & set(parts):
            raise ValueError(f"{url} has no name that an output could mirror; rename it")
        return os.path.join(folder, *parts)

    def add(self, url: str) -> str:
        """Returns the local path that stands for an argument."""
        root = self.path_of(url)
        url = url.rstrip("/")
        files = _storage.find_files(url)
        if not files and not _storage.exists(url):
            raise ValueError(f"cannot read {url}: it does not exist")
        if "" not in files:
            os.makedirs(root, exist_ok=True)
        self._roots[root] = url
        for name, file in files.items():
            file_url = posixpath.join(url, name) if name else url
            path = self._join(root, name.split("/"), file_url) if name else root
            other_url, _ = self._files.setdefault(path, (file_url, file))
            if other_url != file_url:
                raise ValueError(f"{other_url} and {file_url} would get one output; rename one")
            _make_stand_in(path, file_url, file.size)
        return root

    def run(self, list_files: Callable[..., "_Listing"], *paths: object) -> "_Listing":
        try:
            return list_files(*paths)
        except (DyftError, ValueError) as error:
            raise type(error)(self.with_urls(str(error))) from None

    def with_urls(self, message: str) -> str:
        for root in sorted(self._roots, key=len, reverse=True):
            message = message.replace(root, self._roots[root])
        return message

    def to_shards(self, found: "_Listing", first_number: int) -> list[Shard]:
        shards = []
        for number, listed in enumerate(found["files"], first_number):
            name = listed["input"]
            if name in self._files:
                name, file = self._files[name]
            else:
                file = _storage.find_files(name)[""]
            shard = Shard(
                number=number,
                name=name,
                source=absolute(name),
                output=Path(listed["output"]).as_posix(),
                is_document=listed["is_document"],
                stamp=f"{file.size} {file.version}",
            )
            shards.append(shard)
        return shards


def _make_stand_in(path: str, url: str, size: int) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.truncate(size)
        # The files of an earlier job are many, and passed over with their folder.
        if size == 0 or "/.dyft" in url or not Job.is_known_by_content(path):
            return
        for start in {0, max(size - _SAMPLE_BYTES, 0)}:
            file.seek(start)
            file.write(_storage.read(url, start, min(start + _SAMPLE_BYTES, size)) or b"")

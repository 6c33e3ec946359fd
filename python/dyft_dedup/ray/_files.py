"""Inputs and outputs, which may be paths or fsspec URLs."""

import os
import posixpath
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fsspec.core import url_to_fs

from .._native import Job

if TYPE_CHECKING:
    from .._native import _Listing, _ShardNames

_UNFINISHED_PREFIX = ".dyft-part-"


@dataclass(frozen=True)
class Shard:
    number: int
    # As the user wrote it, for messages and FILE:LINE.
    name: str
    source: str
    target: str


@dataclass(frozen=True)
class LocalShard:
    """A shard as a file on this machine, which is how the Rust core takes it."""

    path: str
    name: str
    number: int


@dataclass(frozen=True)
class Listing:
    shards: list[Shard]
    passed_over: list[str]


def is_url(path: str) -> bool:
    return "://" in path


def _absolute(path: str) -> str:
    """Workers have other working folders, so they need this form."""
    return path if is_url(path) else os.path.abspath(path)


def list_shards(job: Job, inputs: Sequence[str], output: str) -> Listing:
    """The shards, in the order and under the names that `dyft batch` would give them."""
    if any(is_url(path) for path in inputs):
        found = _list_remote(job, inputs, output)
    else:
        found = job.list_local(inputs, output)
    if not found["shards"]:
        raise ValueError("the inputs hold no data files")
    filesystem, folder = url_to_fs(output)
    if filesystem.exists(folder) and filesystem.find(folder):
        raise ValueError(f"{output} is in the way: the output folder must be new or empty")
    shards = [
        Shard(
            number=number,
            name=names["input"],
            source=_absolute(names["input"]),
            target=posixpath.join(_absolute(output), names["output"]),
        )
        for number, names in enumerate(found["shards"])
    ]
    return Listing(shards, found["passed_over"])


def _list_remote(job: Job, inputs: Sequence[str], output: str) -> "_Listing":
    # Each shard's path in its file system, under its URL.
    paths: dict[str, str] = {}
    folders = []
    passed_over = []
    for url in inputs:
        filesystem, root = url_to_fs(url)
        if not filesystem.exists(root):
            raise ValueError(f"cannot read {url}: it does not exist")
        if not filesystem.isdir(root):
            folders.append(posixpath.dirname(root))
            paths[url] = root
            continue
        folders.append(root)
        for path in sorted(filesystem.find(root)):
            relative = posixpath.relpath(path, root)
            file_url = posixpath.join(url, relative)
            is_in_output = file_url.startswith(output.rstrip("/") + "/")
            if Job.is_no_data(relative):
                passed_over.append(file_url)
            elif not is_in_output:
                paths[file_url] = path

    # Paths in a bucket have no leading slash, and these functions need one.
    common_folder = posixpath.commonpath(["/" + folder for folder in folders])
    shards: list[_ShardNames] = [
        {"input": url, "output": posixpath.relpath("/" + path, common_folder)}
        for url, path in paths.items()
    ]
    return {"shards": job.rename(shards), "passed_over": passed_over}


@contextmanager
def fetched(shard: Shard) -> Iterator[LocalShard]:
    """A remote shard is downloaded, and removed again afterwards."""
    if not is_url(shard.source):
        yield LocalShard(shard.source, shard.name, shard.number)
        return
    filesystem, remote_path = url_to_fs(shard.source)
    with tempfile.TemporaryDirectory() as folder:
        # It keeps its name, which may tell its format.
        path = os.path.join(folder, posixpath.basename(remote_path))
        filesystem.get_file(remote_path, path)
        yield LocalShard(path, shard.name, shard.number)


@contextmanager
def published(target: str) -> Iterator[str]:
    """A local path to write to. The file appears at `target` only once it is whole."""
    filesystem, path = url_to_fs(target)
    filesystem.makedirs(posixpath.dirname(path), exist_ok=True)
    unfinished = posixpath.join(posixpath.dirname(path), _UNFINISHED_PREFIX + uuid.uuid4().hex)
    if is_url(target):
        with tempfile.NamedTemporaryFile() as local:
            yield local.name
            filesystem.put_file(local.name, unfinished)
    else:
        yield unfinished
    filesystem.mv(unfinished, path)


def remove_unfinished(output: str) -> None:
    """Removes what killed workers left behind."""
    filesystem, folder = url_to_fs(output)
    filesystem.invalidate_cache()
    for path in filesystem.find(folder):
        if posixpath.basename(path).startswith(_UNFINISHED_PREFIX):
            filesystem.rm_file(path)

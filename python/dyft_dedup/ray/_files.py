"""Inputs and outputs, which may be paths or fsspec URLs."""

import os
import posixpath
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from fsspec.core import url_to_fs

from .._native import Job

UNFINISHED = ".dyft-part-"


@dataclass(frozen=True)
class Shard:
    number: int
    # As the user wrote it, for messages and FILE:LINE.
    name: str
    source: str
    target: str


def is_url(path: str) -> bool:
    return "://" in path


def _located(path: str) -> str:
    """Workers have other working folders."""
    return path if is_url(path) else os.path.abspath(path)


def list_shards(job: Job, inputs: Sequence[str], output: str) -> tuple[list[Shard], list[str]]:
    """The shards in the order and under the names of `dyft batch`, and what is passed over."""
    if any(map(is_url, inputs)):
        named, passed_over = _list_remote(inputs, output)
        named = job.rename(named)
    else:
        named, paths = job.list_local(inputs, output)
        passed_over = [os.fspath(path) for path in paths]
    if not named:
        raise ValueError("the inputs hold no data files")
    filesystem, folder = url_to_fs(output)
    if filesystem.exists(folder) and filesystem.find(folder):
        raise ValueError(f"{output} is in the way: the output folder must be new or empty")
    shards = [
        Shard(number, name, _located(name), posixpath.join(_located(output), relative))
        for number, (name, relative) in enumerate(named)
    ]
    return shards, passed_over


def _list_remote(inputs: Sequence[str], output: str) -> tuple[list[tuple[str, str]], list[str]]:
    found: dict[str, str] = {}
    folders, passed_over = [], []
    for url in inputs:
        filesystem, root = url_to_fs(url)
        if not filesystem.exists(root):
            raise ValueError(f"cannot read {url}: it does not exist")
        if not filesystem.isdir(root):
            folders.append(posixpath.dirname(root))
            found[url] = root
            continue
        folders.append(root)
        for path in sorted(filesystem.find(root)):
            relative = posixpath.relpath(path, root)
            name = posixpath.join(url, relative)
            if Job.is_no_data(relative):
                passed_over.append(name)
            elif not name.startswith(output.rstrip("/") + "/"):
                found[name] = path
    base = posixpath.commonpath(["/" + folder for folder in folders])
    return [
        (name, posixpath.relpath("/" + path, base)) for name, path in found.items()
    ], passed_over


@contextmanager
def fetched(shard: Shard) -> Iterator[tuple[str, str, int]]:
    """The shard as a local file, in the form that the Rust core takes."""
    if not is_url(shard.source):
        yield shard.source, shard.name, shard.number
        return
    filesystem, path = url_to_fs(shard.source)
    with tempfile.TemporaryDirectory() as folder:
        local = os.path.join(folder, posixpath.basename(path))
        filesystem.get_file(path, local)
        yield local, shard.name, shard.number


@contextmanager
def published(target: str) -> Iterator[str]:
    """A local path to write to. The file appears at `target` only once it is whole."""
    filesystem, path = url_to_fs(target)
    filesystem.makedirs(posixpath.dirname(path), exist_ok=True)
    unfinished = posixpath.join(posixpath.dirname(path), UNFINISHED + uuid.uuid4().hex)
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
        if posixpath.basename(path).startswith(UNFINISHED):
            filesystem.rm_file(path)

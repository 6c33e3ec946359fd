"""Files and folders, which may be paths or fsspec URLs."""

import os
import posixpath
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, BinaryIO

from fsspec.core import split_protocol, url_to_fs
from fsspec.implementations.local import LocalFileSystem

from ._retries import retried

UNFINISHED_PREFIX = ".dyft-part-"
# These have no folders and no renaming, an upload appears whole, and to make a folder would make
# a bucket.
_OBJECT_STORES = {"s3", "s3a", "gs", "gcs", "abfs", "abfss", "az", "oss"}
_VERSION_KEYS = ["ETag", "etag", "generation", "mtime", "LastModified", "last_modified"]


@dataclass(frozen=True)
class FoundFile:
    size: int
    # It differs after a change to the file, as far as its file system tells.
    version: str


def is_url(path: str) -> bool:
    return "://" in path


def absolute(path: str) -> str:
    """Workers have other working folders, so they need this form."""
    if not is_url(path):
        return os.path.abspath(path)
    filesystem, plain_path = url_to_fs(path)
    return plain_path if isinstance(filesystem, LocalFileSystem) else path.rstrip("/")


def _is_object(url: str) -> bool:
    return split_protocol(url)[0] in _OBJECT_STORES


def _open(url: str) -> tuple[Any, str]:
    """The file system and the path in it. Other machines change it, so no listing is kept."""
    if not is_url(url):
        return LocalFileSystem(), os.path.abspath(url).replace(os.sep, "/")
    filesystem, path = url_to_fs(url)
    filesystem.invalidate_cache()
    return filesystem, path.rstrip("/")


@retried
def check_bucket(url: str) -> None:
    if not _is_object(url):
        return
    filesystem, path = _open(url)
    bucket = path.split("/")[0]
    try:
        # `exists` says no after any error, so a listing has to confirm that.
        if not filesystem.exists(bucket):
            filesystem.ls(bucket)
    except FileNotFoundError:
        raise ValueError(f"cannot write {url}: there is no bucket {bucket}") from None
    except PermissionError:
        # One may be allowed to use only a part of a bucket.
        pass


@retried
def exists(url: str) -> bool:
    filesystem, path = _open(url)
    return bool(filesystem.exists(path))


@retried
def find_files(url: str) -> dict[str, FoundFile]:
    """The files in a folder by their paths within it, or else the file itself under ""."""
    filesystem, root = _open(url)
    if not is_url(url):
        # A link counts as what it leads to.
        root = os.path.realpath(root).replace(os.sep, "/")
    try:
        listed = filesystem.find(root, detail=True)
    except FileNotFoundError:
        return {}
    found = {}
    for path, details in listed.items():
        # Consoles make an empty key that ends in a slash to show a folder.
        if details["type"] != "directory" and not path.endswith("/"):
            version = next((str(details[key]) for key in _VERSION_KEYS if key in details), "")
            found[path.removeprefix(root).removeprefix("/")] = FoundFile(details["size"], version)
    # Other tools make one without the slash.
    folders = {str(folder) for name in found for folder in PurePosixPath(name).parents}
    if folders:
        folders.add("")
    return {name: file for name, file in found.items() if file.size > 0 or name not in folders}


@retried
def read(url: str, start: int = 0, end: int | None = None) -> bytes | None:
    """`None` if there is no such file."""
    filesystem, path = _open(url)
    try:
        return bytes(filesystem.cat_file(path, start=start or None, end=end))
    except FileNotFoundError:
        return None


@retried
def remove(urls: Sequence[str]) -> None:
    """They are on one file system. Those that are missing are passed over."""
    if urls and split_protocol(urls[0])[0] in ("s3", "s3a"):
        # One request takes a thousand. The names are ours or a listing's, and none is a pattern.
        filesystem, _ = _open(urls[0])
        plain = [url for url in urls if not set(url) & set("*?[")]
        if plain:
            filesystem.rm(plain)
        urls = sorted(set(urls) - set(plain))
    for url in urls:
        filesystem, path = _open(url)
        try:
            filesystem.rm_file(path)
        except FileNotFoundError:
            pass


def remove_folder(url: str) -> None:
    remove([posixpath.join(url, name) for name in find_files(url) if name])
    if not _is_object(url) and exists(url):
        filesystem, path = _open(url)
        filesystem.rm(path, recursive=True)


@retried
def _download(url: str, local_path: str) -> None:
    filesystem, path = _open(url)
    filesystem.get_file(path, local_path)


@contextmanager
def fetched(url: str) -> Iterator[str]:
    """A local path of the file. A remote one is downloaded, and removed again afterwards."""
    if not is_url(url):
        yield url
        return
    with tempfile.TemporaryDirectory() as folder:
        # It keeps its name, which may tell its format.
        path = os.path.join(folder, posixpath.basename(url))
        _download(url, path)
        yield path


@retried
def upload(local_path: str, url: str) -> None:
    """The file appears only once it is whole."""
    filesystem, path = _open(url)
    if _is_object(url):
        filesystem.put_file(local_path, path)
        return
    filesystem.makedirs(posixpath.dirname(path), exist_ok=True)
    unfinished = _unfinished_beside(path)
    filesystem.put_file(local_path, unfinished)
    filesystem.mv(unfinished, path)


def _unfinished_beside(path: str) -> str:
    return posixpath.join(posixpath.dirname(path), UNFINISHED_PREFIX + uuid.uuid4().hex)


@contextmanager
def published(url: str) -> Iterator[str]:
    """A local path to write to. The file appears at `url` only once it is whole."""
    if is_url(url):
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "file")
            yield path
            upload(path, url)
        return
    _, path = _open(url)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    unfinished = _unfinished_beside(path)
    try:
        yield unfinished
        os.replace(unfinished, path)
    finally:
        remove([unfinished])


def write(url: str, data: bytes) -> None:
    with published(url) as path, open(path, "wb") as file:
        file.write(data)


@contextmanager
def opened_report(url: str) -> Iterator[BinaryIO]:
    """A local report is written in place, since it may be a pipe."""
    if is_url(url):
        with published(url) as path, open(path, "wb") as file:
            yield file
        return
    os.makedirs(os.path.dirname(os.path.abspath(url)), exist_ok=True)
    with open(url, "wb") as file:
        yield file


def concatenate(sources: Sequence[str], url: str) -> None:
    with opened_report(url) as joined:
        for source in sources:
            with fetched(source) as path, open(path, "rb") as part:
                shutil.copyfileobj(part, joined)

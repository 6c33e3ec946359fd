from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

__version__: str

class _ArrowArray(Protocol):
    def __arrow_c_array__(self, requested_schema: Any = None) -> Any: ...

class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...

_Path: TypeAlias = str | PathLike[str]
_Id: TypeAlias = str | int
_Time: TypeAlias = datetime | float | str
_Texts: TypeAlias = Iterable[str | None] | _ArrowArray | _ArrowStream

class DyftError(Exception): ...

@final
class Verdict:
    @property
    def status(self) -> Literal["new", "duplicate", "seen", "empty"]: ...
    @property
    def keep(self) -> bool: ...
    @property
    def duplicate_of(self) -> str | None: ...
    @property
    def similarity(self) -> float | None: ...
    @property
    def distance(self) -> int | None: ...

@final
class Verdicts:
    @property
    def keep(self) -> NDArray[np.bool_]: ...
    @property
    def duplicate_of(self) -> list[str | None]: ...
    @property
    def similarity(self) -> NDArray[np.float64]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, position: int, /) -> Verdict: ...
    def __iter__(self) -> Iterator[Verdict]: ...

@final
class Deduplicator:
    def __init__(
        self,
        *,
        state: _Path | None = None,
        run: str | None = None,
        sketch: Literal["minhash", "simhash", "cws"] | None = None,
        threshold: float | None = None,
        radius: int | None = None,
        sketch_len: int | None = None,
        bits: int | None = None,
        html: bool = False,
        extract: Literal["main", "visible"] | None = None,
        tokens: Literal["words", "whitespace", "graphemes", "symbols"] | None = None,
        ngram: int | None = None,
        verify: Literal["off", "exact"] | None = None,
        temp_dir: _Path | None = None,
        window: int | None = None,
        window_time: timedelta | float | str | None = None,
        refresh: bool = False,
        remember: Literal["unique", "all"] | None = None,
        ids_are_keys: bool = False,
        max_memory: int | str | None = None,
        max_candidates: int | Literal["unlimited"] | None = None,
    ) -> None: ...
    def add(
        self,
        text: str | None,
        id: _Id | None = None,
        *,
        time: _Time | None = None,
        scope: str | None = None,
    ) -> Verdict: ...
    def query(
        self,
        text: str | None,
        id: _Id | None = None,
        *,
        time: _Time | None = None,
        scope: str | None = None,
    ) -> Verdict: ...
    def add_batch(
        self,
        texts: _Texts,
        ids: Iterable[_Id | None] | None = None,
        *,
        times: Iterable[_Time | None] | None = None,
        scopes: Iterable[str | None] | None = None,
    ) -> Verdicts: ...
    def query_batch(
        self,
        texts: _Texts,
        ids: Iterable[_Id | None] | None = None,
        *,
        times: Iterable[_Time | None] | None = None,
        scopes: Iterable[str | None] | None = None,
    ) -> Verdicts: ...
    def add_vectors(
        self,
        vectors: ArrayLike,
        ids: Iterable[_Id | None] | None = None,
        *,
        times: Iterable[_Time | None] | None = None,
        scopes: Iterable[str | None] | None = None,
    ) -> Verdicts: ...
    def remove(self, id: _Id) -> bool: ...
    def save(self) -> None: ...
    def close(self) -> None: ...
    @property
    def memory_usage(self) -> int: ...
    def __len__(self) -> int: ...
    def __enter__(self) -> Deduplicator: ...
    def __exit__(self, kind: object, error: object, traceback: object, /) -> None: ...

@final
class Index:
    def __init__(
        self, sketch_len: int, bits: int, radius: int, *, blocks: int | None = None
    ) -> None: ...
    def insert(self, sketches: ArrayLike) -> NDArray[np.uint32]: ...
    def remove(self, ids: Sequence[int] | NDArray[np.integer]) -> int: ...
    def search(
        self, sketch: ArrayLike, k: int | None = None
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]: ...
    def nearest(self, sketches: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
    @property
    def memory_usage(self) -> int: ...
    def __len__(self) -> int: ...

# The rest serves `dyft_dedup.ray` and the command, and is not public.

class _LocalShard(Protocol):
    @property
    def path(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def number(self) -> int: ...

class _ShardNames(TypedDict):
    input: str
    output: str

class _Listing(TypedDict):
    shards: list[_ShardNames]
    passed_over: list[str]

class _SketchedShard(TypedDict):
    piece_lens: list[int]
    vector_len: int | None
    warnings: list[str]

class _ShardReport(TypedDict):
    stats_json: str
    matches: bytes

@final
class Job:
    def __init__(self, flags: Sequence[str]) -> None: ...
    def list_local(self, inputs: Sequence[str], output: str) -> _Listing: ...
    def rename(self, shards: Sequence[_ShardNames]) -> list[_ShardNames]: ...
    @staticmethod
    def is_no_data(path: str) -> bool: ...
    def sketch(self, shard: _LocalShard, piece_len: int, folder: str) -> _SketchedShard: ...
    def partition(self) -> Partition: ...
    def write(self, shard: _LocalShard, drops: Sequence[bytes], output: str) -> _ShardReport: ...

@final
class Partition:
    def load(self, piece: bytes, drops: bytes) -> None: ...
    def screen(self, piece: bytes) -> bytes: ...
    def settle(self, piece: bytes, hits: Sequence[bytes]) -> bytes: ...
    @property
    def capped(self) -> int: ...
    @property
    def memory_usage(self) -> int: ...

def page_text(html: str | None, *, extract: Literal["main", "visible"] | None = None) -> str: ...
def run_command(arguments: Sequence[str]) -> int: ...
def _hash_texts(texts: _Texts, seed: int) -> int: ...

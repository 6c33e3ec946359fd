"""A client for `dyft serve`. It batches records, and retries without changing their verdicts.

daemon = Client("http://127.0.0.1:8377")
for page, verdict in zip(pages, daemon.add(pages)):
    if verdict["status"] == "new":
        keep(page)
"""

import hashlib
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from http import HTTPStatus
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

from ._http import DaemonError, Reply, Transport

__all__ = ["Client", "DaemonError"]

_MAX_BATCH_BYTES = 4 << 20
_STATUSES = ("new", "duplicate", "seen", "empty", "error")

_Verdict = dict[str, Any]


class Client:
    """Asks the daemon at `url`, which may also be `unix:PATH`. Threads can share it.

    `timeout` is for one try of a request. One that fails for a passing reason is tried again for
    `retry_seconds`, and then raises `DaemonError`.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8377",
        *,
        token: str | None = None,
        batch_size: int = 1000,
        timeout: float = 60.0,
        retry_seconds: float = 60.0,
    ) -> None:
        if batch_size < 1:
            raise ValueError(f"batch_size must be at least 1, not {batch_size}")
        self._batch_size = batch_size
        self._transport = Transport(url, token, timeout, retry_seconds)

    def add(
        self, records: Iterable[Mapping[str, Any]], *, key: str | None = None
    ) -> list[_Verdict]:
        """Returns a verdict for each record, in order, and has the new ones remembered.

        The same records with the same `key` get their first verdicts again, also from another
        process with the same `batch_size`. So after a `DaemonError`, call it again with that
        error's `key`.
        """
        return self._post_all("/v1/documents", records, uuid.uuid4().hex if key is None else key)

    def query(self, records: Iterable[Mapping[str, Any]]) -> list[_Verdict]:
        """Returns a verdict for each record against what is remembered now, and changes nothing."""
        return self._post_all("/v1/query", records, key=None)

    def get(self, id: str | int, *, scope: str | None = None) -> dict[str, Any] | None:
        """Returns since when a document is remembered, or None if it is not."""
        return _found(self._transport.send("GET", _path_of(id, scope)))

    def delete(self, id: str | int, *, scope: str | None = None) -> bool:
        """Forgets a document, in one scope or else in all. Returns whether it was remembered."""
        reply = self._transport.send("DELETE", _path_of(id, scope), key=uuid.uuid4().hex)
        return _found(reply) is not None

    def _post_all(
        self, path: str, records: Iterable[Mapping[str, Any]], key: str | None
    ) -> list[_Verdict]:
        # All are encoded first, so that one which cannot be does not cost the others' verdicts.
        lines = [_line_of(record) for record in records]
        verdicts: list[_Verdict] = []
        try:
            for batch in _batches(lines, self._batch_size):
                self._post(path, batch, key, verdicts)
        except DaemonError as error:
            error.verdicts = verdicts
            error.key = key
            raise
        return verdicts

    def _post(
        self,
        path: str,
        lines: list[bytes],
        key: str | None,
        verdicts: list[_Verdict],
        halvings: int = 0,
    ) -> None:
        """Appends to `verdicts`, which has those of all records before these."""
        if key is not None:
            # Another batch at the same place has the same key, so the daemon refuses it.
            place = f"{len(verdicts)}/{halvings} of {key}"
            request_key = hashlib.sha256(place.encode()).hexdigest()
        else:
            request_key = None
        reply = self._transport.send("POST", path, b"".join(lines), request_key)
        if reply.status != HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            verdicts.extend(_verdicts_in(reply, len(lines)))
        elif len(lines) == 1:
            verdicts.append(_unchecked(reply.cause()))
        else:
            middle = len(lines) // 2
            self._post(path, lines[:middle], key, verdicts, halvings + 1)
            self._post(path, lines[middle:], key, verdicts, halvings + 1)


def _line_of(record: Mapping[str, Any]) -> bytes:
    if not isinstance(record, Mapping):
        raise TypeError(f"expected a list of dicts, and one is a {type(record).__name__}")
    return json.dumps(dict(record), default=_as_json).encode() + b"\n"


def _as_json(value: Any) -> Any:
    """The `str` of any other value may be its address, which would make different ones equal."""
    if isinstance(value, bytes | bytearray):
        return value.decode()
    if isinstance(value, date | time | Decimal | PurePath | uuid.UUID):
        return str(value)
    # NumPy's arrays and numbers have this.
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a record has a {type(value).__name__}, which cannot be sent as JSON")


def _batches(lines: list[bytes], batch_size: int) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for line in lines:
        if batch and (len(batch) == batch_size or size + len(line) > _MAX_BATCH_BYTES):
            yield batch
            batch = []
            size = 0
        batch.append(line)
        size += len(line)
    if batch:
        yield batch


def _path_of(id: str | int, scope: str | None) -> str:
    path = "/v1/documents/" + quote(str(id), safe="")
    if scope is not None:
        path += "?scope=" + quote(str(scope), safe="")
    return path


def _found(reply: Reply) -> dict[str, Any] | None:
    # A wrong address gives 404 too, and must not pass for an unknown id.
    if reply.status == HTTPStatus.NOT_FOUND and reply.cause().startswith("no document"):
        return None
    document = _parsed(reply.success_body())
    if not isinstance(document, dict):
        raise reply.not_from_a_daemon()
    return document


def _verdicts_in(reply: Reply, count: int) -> list[_Verdict]:
    """Something other than the daemon may have answered, such as a proxy with a page of its own."""
    verdicts = [_parsed(line) for line in reply.success_body().splitlines()]
    if len(verdicts) != count or not all(map(_is_verdict, verdicts)):
        raise reply.not_from_a_daemon()
    return verdicts


def _parsed(text: bytes) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return None


def _is_verdict(value: Any) -> bool:
    if not isinstance(value, dict) or value.get("status") not in _STATUSES:
        return False
    return value["status"] != "duplicate" or value.get("duplicate_of") is not None


def _unchecked(cause: str) -> _Verdict:
    """Stands in for the verdict on a record that is too large for the daemon."""
    return {"id": None, "status": "error", "duplicate_of": None, "similarity": None, "error": cause}

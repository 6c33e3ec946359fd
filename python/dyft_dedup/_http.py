"""Sends one request to a daemon, and again while it fails for a passing reason."""

import contextlib
import json
import random
import socket
import ssl
import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import urlsplit

from ._native import DyftError

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
_WORTH_A_RETRY = {408, 429, *range(500, 600)}
_MAX_REPLY_BYTES = 256 << 20


class DaemonError(DyftError):
    """A request has been refused, or has kept failing.

    `status` is that of the last reply, if there was one. After `add` or `query`, `verdicts` has
    those of the first records, as far as they were given, and `key` is that of the call.
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.verdicts: list[dict[str, Any]] = []
        self.key: str | None = None


@dataclass(frozen=True)
class Reply:
    url: str
    status: int
    retry_after: str
    body: bytes

    def cause(self) -> str:
        try:
            return str(json.loads(self.body)["error"])
        except (ValueError, TypeError, KeyError):
            return repr(self.body[:80])

    def refusal(self) -> DaemonError:
        return DaemonError(f"{self.url} says {self.status}: {self.cause()}", self.status)

    def not_from_a_daemon(self) -> DaemonError:
        return DaemonError(f"{self.url} does not answer as dyft does: {self.cause()}", self.status)

    def success_body(self) -> bytes:
        if self.status != HTTPStatus.OK:
            raise self.refusal()
        return self.body

    def seconds_to_wait(self) -> float:
        """`Retry-After` is a number of seconds, or from a proxy perhaps a date."""
        try:
            if self.retry_after.isdigit():
                return float(self.retry_after)
            return parsedate_to_datetime(self.retry_after).timestamp() - time.time()
        except ValueError:
            return 0.0


class _UnixConnection(HTTPConnection):
    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class Transport:
    """Each try has a connection of its own. No proxy is used, since a crawl's is for the web."""

    def __init__(self, url: str, token: str | None, timeout: float, retry_seconds: float) -> None:
        self._url = url
        self._address = urlsplit(url)
        if self._address.scheme not in ("http", "https", "unix"):
            raise ValueError(f"url must start with http://, https:// or unix:, not {url!r}")
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._headers = {"Content-Type": "application/x-ndjson"}
        if token:
            self._headers["Authorization"] = f"Bearer {token.strip()}"

    def send(
        self, method: str, path: str, body: bytes | None = None, key: str | None = None
    ) -> Reply:
        """Returns the first reply that another try would not change."""
        headers = dict(self._headers)
        if key is not None:
            headers["Idempotency-Key"] = key
        usual_pause = _FIRST_PAUSE_SECONDS
        deadline = None
        while True:
            try:
                reply = self._try_once(method, path, body, headers)
            except ssl.SSLCertVerificationError as error:
                raise DaemonError(f"{self._url}: {error}") from error
            except (OSError, HTTPException) as error:
                failure = DaemonError(f"{self._url}: {error!r}")
                asked_pause = 0.0
            else:
                if reply.status not in _WORTH_A_RETRY:
                    return reply
                failure = reply.refusal()
                asked_pause = reply.seconds_to_wait()

            # The time counts from the first failure, so a try that has timed out is repeated.
            if deadline is None:
                deadline = time.monotonic() + self._retry_seconds
            # The random part keeps clients that were refused together from returning together.
            pause = max(asked_pause, usual_pause) + random.uniform(0, usual_pause / 2)
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            usual_pause = min(2 * usual_pause, _LONGEST_PAUSE_SECONDS)

    def _try_once(
        self, method: str, path: str, body: bytes | None, headers: dict[str, str]
    ) -> Reply:
        if self._address.scheme != "unix":
            path = self._address.path.rstrip("/") + path
        with contextlib.closing(self._new_connection()) as connection:
            connection.connect()
            # A daemon that refuses a body may say so and hang up before it has all of it.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.request(method, path, body, headers)
            response = connection.getresponse()
            reply_body = response.read(_MAX_REPLY_BYTES)
            if response.length:
                raise HTTPException("the reply was cut short")
            retry_after = response.getheader("Retry-After", "").strip()
            return Reply(self._url, response.status, retry_after, reply_body)

    def _new_connection(self) -> HTTPConnection:
        if self._address.scheme == "unix":
            return _UnixConnection(self._url.removeprefix("unix:"), self._timeout)
        if self._address.scheme == "https":
            return HTTPSConnection(self._address.netloc, timeout=self._timeout)
        return HTTPConnection(self._address.netloc, timeout=self._timeout)

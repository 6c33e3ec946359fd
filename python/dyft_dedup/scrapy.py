"""For Scrapy: an item pipeline that asks a running `dyft serve`."""

import asyncio
import json
import logging
import time
from collections.abc import Awaitable
from concurrent.futures import Future, ThreadPoolExecutor
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from itemadapter import ItemAdapter
from scrapy import signals
from scrapy.crawler import Crawler
from scrapy.exceptions import DropItem
from twisted.internet.defer import Deferred

__all__ = ["DyftPipeline"]

_logger = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 30
# Before each try of a request.
_PAUSES_SECONDS = (0.0, 0.2, 1.0)
_WORTH_A_RETRY = {429, *range(500, 600)}
_THREADS = 8
_MAX_REPLY_BYTES = 1 << 20
_STATUSES = ("new", "duplicate", "seen", "empty", "error")


class DyftPipeline:
    """Drops each item whose text is near one that the daemon has under another id.

    Its settings are DYFT_URL, DYFT_TOKEN, DYFT_ID_FIELD ("url"), DYFT_TEXT_FIELD ("text") and
    DYFT_DROP_SEEN (false). An item that cannot be checked is kept, logged and counted.
    """

    def __init__(self, crawler: Crawler) -> None:
        settings = crawler.settings
        self._crawler = crawler
        self._url = settings.get("DYFT_URL", "http://127.0.0.1:8377").rstrip("/") + "/v1/documents"
        self._id_field = settings.get("DYFT_ID_FIELD", "url")
        self._text_field = settings.get("DYFT_TEXT_FIELD", "text")
        self._drops_seen = settings.getbool("DYFT_DROP_SEEN")
        self._headers = {"Content-Type": "application/json"}
        if token := settings.get("DYFT_TOKEN"):
            self._headers["Authorization"] = f"Bearer {token}"
        # The crawl's proxy is for the web, not for the daemon.
        self._opener = build_opener(ProxyHandler({}))
        # Scrapy's own threads look up host names, which a slow daemon must not hold up.
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="dyft")
        crawler.signals.connect(self._stop_threads, signal=signals.engine_stopped)

    def _stop_threads(self) -> None:
        self._threads.shutdown(wait=False)

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> "DyftPipeline":
        return cls(crawler)

    async def process_item(self, item: Any, spider: Any = None) -> Any:
        record = self._record_of(item)
        # The request blocks, so it is made on another thread.
        verdict = await self._verdict_on(record)
        status = verdict["status"]
        if self._crawler.stats:
            self._crawler.stats.inc_value(f"dyft/{status}")
        if status == "duplicate":
            raise DropItem(f"near duplicate of {verdict['duplicate_of']!r}")
        if status == "seen" and self._drops_seen:
            raise DropItem("unchanged since it was last crawled")
        if status == "error":
            _logger.warning("kept %r unchecked: %s", record["id"], verdict.get("error"))
        return item

    async def _verdict_on(self, record: dict[str, Any]) -> dict[str, Any]:
        try:
            return await _awaitable(self._threads.submit(self._ask, record))
        except Exception as error:
            # Scrapy drops an item whose pipeline raises, whatever the cause.
            return {"status": "error", "error": repr(error)}

    def _record_of(self, item: Any) -> dict[str, Any]:
        """Each value is there under two names, since the daemon may be set up for either."""
        fields = ItemAdapter(item)
        item_id = fields.get(self._id_field)
        record = {self._id_field: item_id, "id": item_id}
        if self._text_field in fields:
            record[self._text_field] = fields[self._text_field]
            record["text"] = fields[self._text_field]
        return record

    def _ask(self, record: dict[str, Any]) -> dict[str, Any]:
        """The daemon's verdict, or one of our own with the status "error"."""
        request = Request(self._url, json.dumps(record, default=str).encode(), self._headers)
        for pause in _PAUSES_SECONDS:
            time.sleep(pause)
            try:
                with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as reply:
                    return _parse_verdict(reply.read(_MAX_REPLY_BYTES))
            except (OSError, HTTPException) as error:
                cause = f"{self._url}: {error}"
                is_our_fault = isinstance(error, HTTPError) and error.code not in _WORTH_A_RETRY
                if is_our_fault:
                    break
        return {"status": "error", "error": cause}


def _parse_verdict(reply: bytes) -> dict[str, Any]:
    """Something other than the daemon may have answered, such as a proxy with an error page."""
    try:
        verdict = json.loads(reply)
    except ValueError:
        verdict = None
    is_verdict = isinstance(verdict, dict) and verdict.get("status") in _STATUSES
    if not is_verdict or (verdict["status"] == "duplicate" and verdict.get("duplicate_of") is None):
        return {"status": "error", "error": f"the reply is no verdict: {reply[:80]!r}"}
    return verdict


def _awaitable(future: Future[Any]) -> Awaitable[Any]:
    """Scrapy runs a pipeline on asyncio, or else on a Twisted reactor of another kind."""
    try:
        return asyncio.wrap_future(future, loop=asyncio.get_running_loop())
    except RuntimeError:
        # Importing it installs a reactor, unless there is one. Here there is.
        from twisted.internet import reactor

    call_from_thread = reactor.callFromThread  # type: ignore[attr-defined, unused-ignore]
    finished: Deferred[Future[Any]] = Deferred()
    future.add_done_callback(lambda done: call_from_thread(finished.callback, done))
    return finished.addCallback(lambda done: done.result())

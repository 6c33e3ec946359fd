"""For Scrapy: an item pipeline that asks a running `dyft serve`."""

import asyncio
import logging
from collections.abc import Awaitable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from itemadapter import ItemAdapter
from scrapy import signals
from scrapy.crawler import Crawler
from scrapy.exceptions import DropItem
from twisted.internet.defer import Deferred

from .client import Client

__all__ = ["DyftPipeline"]

_logger = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 30
# Without a daemon each item waits this long, so it is short.
_RETRY_SECONDS = 2.5
_THREADS = 8


class DyftPipeline:
    """Drops each item whose text is near one that the daemon has under another id.

    Its settings are DYFT_URL, DYFT_TOKEN, DYFT_ID_FIELD ("url"), DYFT_TEXT_FIELD ("text"),
    DYFT_DROP_SEEN (false) and DYFT_RETRY_SECONDS (2.5). An item that cannot be checked is kept,
    logged and counted.
    """

    def __init__(self, crawler: Crawler) -> None:
        settings = crawler.settings
        self._crawler = crawler
        self._client = Client(
            settings.get("DYFT_URL", "http://127.0.0.1:8377"),
            token=settings.get("DYFT_TOKEN"),
            timeout=_TIMEOUT_SECONDS,
            retry_seconds=settings.getfloat("DYFT_RETRY_SECONDS", _RETRY_SECONDS),
        )
        self._id_field = settings.get("DYFT_ID_FIELD", "url")
        self._text_field = settings.get("DYFT_TEXT_FIELD", "text")
        self._drops_seen = settings.getbool("DYFT_DROP_SEEN")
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
            asking = self._threads.submit(self._client.add, [record])
            verdicts: list[dict[str, Any]] = await _awaitable(asking)
            return verdicts[0]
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

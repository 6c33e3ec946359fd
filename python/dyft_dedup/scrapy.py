"""For Scrapy: an item pipeline that asks a running `dyft serve`."""

import json
import logging
import time
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from itemadapter import ItemAdapter
from scrapy.crawler import Crawler
from scrapy.exceptions import DropItem
from scrapy.utils.defer import maybe_deferred_to_future
from twisted.internet.threads import deferToThread

__all__ = ["DyftPipeline"]

_logger = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 30
# Before each try of a request.
_PAUSES_SECONDS = (0.0, 0.2, 1.0)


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

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> "DyftPipeline":
        return cls(crawler)

    async def process_item(self, item: Any, spider: Any = None) -> Any:
        record = self._record_of(item)
        # The request blocks, so it is made on another thread.
        verdict = await maybe_deferred_to_future(deferToThread(self._ask, record))
        status = verdict["status"]
        if self._crawler.stats:
            self._crawler.stats.inc_value(f"dyft/{status}")
        if status == "duplicate":
            raise DropItem(f"near duplicate of {verdict['duplicate_of']!r}")
        if status == "seen" and self._drops_seen:
            raise DropItem("unchanged since it was last crawled")
        if status == "error":
            _logger.warning("kept %r unchecked: %s", record["id"], verdict["error"])
        return item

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
                    return json.load(reply)
            except OSError as error:
                cause = f"{self._url}: {error}"
                is_our_fault = isinstance(error, HTTPError) and error.code < 500
                if is_our_fault:
                    break
        return {"status": "error", "error": cause}

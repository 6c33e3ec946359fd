"""The Scrapy pipeline, in real crawls of a small site on loopback."""

import asyncio
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from scrapy import Spider
from scrapy.crawler import Crawler
from scrapy.statscollectors import MemoryStatsCollector

from dyft_dedup.scrapy import DyftPipeline
from scrapy_support import crawl_site
from support import running_daemon

PAGES = {
    "index.html": "<p>Home</p><a href=story.html></a><a href=copy.html></a>",
    "story.html": "<p>One story</p>",
    "copy.html": "<p>ONE STORY!</p>",
}
DISTINCT_PAGES = 2


@pytest.fixture
def site_url(tmp_path):
    """Serves `PAGES`."""
    for name, html in PAGES.items():
        (tmp_path / name).write_text(html)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def daemon():
    with running_daemon() as started:
        yield started


@pytest.fixture
def crawl(tmp_path, site_url, daemon):
    """A function that crawls the site through the daemon, and returns the items that are kept."""
    return lambda **settings: crawl_site(tmp_path, site_url, daemon, **settings)[0]


def test_a_copy_is_dropped_and_a_page_that_is_crawled_again_is_kept(crawl):
    first_items = crawl()
    second_items = crawl()

    assert len(first_items) == DISTINCT_PAGES
    assert len(second_items) == DISTINCT_PAGES


def test_it_works_on_a_reactor_without_asyncio(crawl):
    items = crawl(TWISTED_REACTOR="twisted.internet.selectreactor.SelectReactor")

    assert len(items) == DISTINCT_PAGES


@pytest.mark.parametrize(
    "reply",
    [
        b"HTTP/1.0 200 OK\r\n\r\n<html>Sign in</html>",
        b"HTTP/1.0 200 OK\r\n\r\n[]",
        b"HTTP/1.0 200 OK\r\n\r\n\xff",
        b'HTTP/1.0 200 OK\r\n\r\n{"status": "duplicate"}',
        b"not HTTP",
    ],
)
def test_a_malformed_reply_keeps_the_item_and_no_reactor_is_needed(reply, caplog):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.wfile.write(reply)

    item = {"url": "a", "text": "One story"}
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        crawler = Crawler(Spider, {"DYFT_URL": f"http://127.0.0.1:{server.server_port}"})
        crawler.stats = MemoryStatsCollector(crawler)
        kept = asyncio.run(DyftPipeline.from_crawler(crawler).process_item(item))
        server.shutdown()

    assert kept is item
    assert "kept 'a' unchecked" in caplog.text


def test_drop_seen_also_drops_a_page_that_is_crawled_again(crawl):
    crawl()

    items = crawl(DYFT_DROP_SEEN=1)

    assert items == []


def test_without_the_daemon_no_page_is_lost(crawl, daemon):
    daemon.stop()

    items = crawl()

    assert len(items) == len(PAGES)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_the_daemon_of_the_package_stops_cleanly_after_a_crawl(crawl, daemon):
    crawl()

    assert daemon.stop() == 0

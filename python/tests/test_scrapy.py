"""The Scrapy pipeline, in real crawls of a small site on loopback."""

import json
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support import DYFT_COMMAND

PAGES = {
    "index.html": "<p>Home</p><a href=story.html></a><a href=copy.html></a>",
    "story.html": "<p>One story</p>",
    "copy.html": "<p>ONE STORY!</p>",
}
DISTINCT_PAGES = 2

SPIDER = """
import scrapy

class Site(scrapy.Spider):
    name = "site"

    async def start(self):
        yield scrapy.Request(self.root)

    def parse(self, response):
        yield {"url": response.url, "text": " ".join(response.css("p::text").getall())}
        yield from response.follow_all(css="a")
"""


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


@dataclass
class Daemon:
    process: subprocess.Popen
    url: str

    def stop(self):
        """Stops the daemon, and returns its exit code."""
        self.process.terminate()
        return self.process.wait()


@pytest.fixture
def daemon():
    """A `dyft serve` on a free port."""
    command = [*DYFT_COMMAND, "serve", "--listen=127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            greeting = next(line for line in process.stderr if "listening on" in line)
            yield Daemon(process, url=greeting.split()[-1])
        finally:
            process.kill()


@pytest.fixture
def crawl(tmp_path, site_url, daemon):
    """A function that crawls the site through the daemon, and returns the items that are kept."""
    (tmp_path / "spider.py").write_text(SPIDER)

    def run_spider(**more_settings):
        settings = {
            "ITEM_PIPELINES": json.dumps({"dyft_dedup.scrapy.DyftPipeline": 1}),
            "DYFT_URL": daemon.url,
            "TELNETCONSOLE_ENABLED": 0,
            "HTTPPROXY_ENABLED": 0,
            **more_settings,
        }
        command = [sys.executable, "-m", "scrapy", "runspider", "spider.py"]
        command += ["-O", "items.json", "-a", f"root={site_url}"]
        for name, value in settings.items():
            command += ["-s", f"{name}={value}"]
        subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
        return json.loads((tmp_path / "items.json").read_text())

    return run_spider


def test_a_copy_is_dropped_and_a_page_that_is_crawled_again_is_kept(crawl):
    first_items = crawl()
    second_items = crawl()

    assert len(first_items) == DISTINCT_PAGES
    assert len(second_items) == DISTINCT_PAGES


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

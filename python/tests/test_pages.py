"""A small site and its mirror on loopback, of whose articles each must survive exactly once."""

import itertools
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pandas as pd
import pytest

from dyft_dedup import Deduplicator, page_text
from dyft_dedup.pandas import keep_mask
from scrapy_support import crawl_site
from support import run_dyft, running_daemon, words

# Some are brief, so that the site's furniture is most of their pages.
ARTICLE_WORDS = [60, 80, 150, 400, 900, 70]
ARTICLES = list(range(len(ARTICLE_WORDS)))
COPIES = ["/news/{}", "/news/{}?utm_source=feed", "/print/{}", "/mirror/{}"]


def text(seed, count):
    return " ".join(words(seed, count))


def article(number):
    body = words(number, ARTICLE_WORDS[number])
    paragraphs = "".join(f"<p>{' '.join(body[at : at + 30])}" for at in range(0, len(body), 30))
    return f"<h1>Story {number}: {text(50 + number, 5)}</h1>{paragraphs}"


def link_list(seed, count):
    return "".join(f'<li><a href="/">{text(1000 * seed + item, 6)}</a>' for item in range(count))


def render(path, visit):
    """The sidebars are different at each `visit`."""
    if path == "/":
        paths = [copy.format(number) for copy in COPIES for number in ARTICLES]
        return "<h1>All stories</h1>" + "".join(f'<li><a href="{to}">{to}</a>' for to in paths)
    _, section, number = path.split("/")
    content = article(int(number))
    if section == "print":
        return f"<title>Print</title><body onload='print()'>{content}"
    if section == "mirror":
        return (
            f"<table><tr><td><ul>{link_list(1, 60)}</ul><td>{content}"
            f"<td><ul>{link_list(100 + visit, 8)}</ul></table>"
        )
    return (
        f"<title>Gazette</title><nav><ul>{link_list(2, 120)}</ul></nav><article>{content}</article>"
        f"<div class=sidebar>{text(200 + visit, 90)}</div><footer>{text(99, 300)}</footer>"
    )


@pytest.fixture
def site_url():
    visits = itertools.count()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = urlsplit(self.path).path
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(render(path, next(visits)).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def articles_in(pages):
    return sorted(int(number) for number in re.findall(r"<h1>Story (\d+)", pages))


def test_scrapy_through_the_daemon(tmp_path, site_url):
    with running_daemon("--html") as daemon:
        items, log = crawl_site(tmp_path, site_url, daemon)

    assert articles_in("".join(item["text"] for item in items)) == ARTICLES
    assert f"'dyft/duplicate': {len(ARTICLES) * (len(COPIES) - 1)}" in log


def test_wget_through_a_batch(tmp_path, site_url):
    command = ["wget", "--quiet", "--no-proxy", "--recursive", "--execute=robots=off"]
    command += ["--warc-file=crawl", "--no-warc-compression", site_url]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    assert len(articles_in((tmp_path / "crawl.warc").read_text())) == len(ARTICLES) * len(COPIES)

    run_dyft("batch", tmp_path / "crawl.warc", "--output", tmp_path / "clean")

    assert articles_in((tmp_path / "clean/crawl.warc").read_text()) == ARTICLES


def test_the_library_takes_pages():
    pages = [render(path, visit=0) for path in ["/news/0", "/mirror/0", "/news/1"]]

    assert Deduplicator(html=True).add_batch(pages).keep.tolist() == [True, False, True]
    assert keep_mask(pd.Series(pages[:2]), html=True, extract="visible").all()
    assert page_text(pages[0]) == page_text(pages[1])
    assert text(99, 300) in page_text(pages[0], extract="visible")

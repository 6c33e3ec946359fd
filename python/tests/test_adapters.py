import json
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from conftest import DYFT, jsonl

TEXTS = ["a b", None, "A, B!", "c", None]
KEPT = [True, True, False, True, True]


def test_datasets():
    from datasets import Dataset

    from dyft_dedup.datasets import deduplicate

    dataset = Dataset.from_dict({"body": TEXTS, "n": range(5)})
    assert list(deduplicate(dataset, "body")["n"]) == [0, 1, 3, 4]
    assert list(deduplicate(dataset.select([2, 3, 0]), "body")["n"]) == [2, 3]
    assert len(deduplicate(dataset.select([]), "body")) == 0


@pytest.mark.parametrize("dtype", [None, object, "string[python]", "string[pyarrow]", "category"])
def test_pandas(dtype):
    import pandas as pd

    from dyft_dedup.pandas import keep_mask

    mask = keep_mask(pd.Series(TEXTS, index=list("vwxyz"), dtype=dtype))
    assert mask.to_dict() == dict(zip("vwxyz", KEPT, strict=True))


def test_polars():
    import polars as pl

    from dyft_dedup.polars import keep_mask

    frame = pl.concat([pl.DataFrame({"text": TEXTS[:2]}), pl.DataFrame({"text": TEXTS[2:]})])
    assert keep_mask(frame["text"]).to_list() == KEPT
    assert frame.filter(keep_mask(frame["text"], window=1)).height == 4


def test_datatrove(tmp_path):
    from datatrove.executor import LocalPipelineExecutor
    from datatrove.pipeline.readers import JsonlReader
    from datatrove.pipeline.writers import JsonlWriter

    from dyft_dedup.datatrove import DyftFilter

    (tmp_path / "in").mkdir()
    (tmp_path / "in/x.jsonl").write_text(jsonl(["a", "b", "a"]))
    kept, dropped = (
        JsonlWriter(str(tmp_path / name), compression=None) for name in ["kept", "dropped"]
    )
    steps = [JsonlReader(str(tmp_path / "in")), DyftFilter(dropped, batch_size=2), kept]
    LocalPipelineExecutor(steps, logging_dir=str(tmp_path / "logs")).run()
    assert len((tmp_path / "kept/00000.jsonl").read_text().splitlines()) == 2
    assert (
        json.loads((tmp_path / "dropped/00000.jsonl").read_text())["metadata"]["duplicate_of"]
        == "0"
    )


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


def test_scrapy_crawls_a_site_through_the_daemon(tmp_path):
    (tmp_path / "spider.py").write_text(SPIDER)
    (tmp_path / "index.html").write_text("<p>Home</p><a href=a.html></a><a href=b.html></a>")
    (tmp_path / "a.html").write_text("<p>One story</p>")
    (tmp_path / "b.html").write_text("<p>ONE STORY!</p>")
    site = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    )
    threading.Thread(target=site.serve_forever, daemon=True).start()

    def crawl(url, *settings):
        command = [sys.executable, "-m", "scrapy", "runspider", "spider.py", "-O", "items.json"]
        command += ["-a", f"root=http://127.0.0.1:{site.server_port}/"]
        pipelines = 'ITEM_PIPELINES={"dyft_dedup.scrapy.DyftPipeline": 1}'
        for setting in [
            pipelines,
            f"DYFT_URL={url}",
            "TELNETCONSOLE_ENABLED=0",
            "HTTPPROXY_ENABLED=0",
            *settings,
        ]:
            command += ["-s", setting]
        subprocess.run(command, cwd=tmp_path, check=True, timeout=60)
        return len(json.loads((tmp_path / "items.json").read_text()))

    with subprocess.Popen(
        [*DYFT, "serve", "--listen=127.0.0.1:0"], stderr=subprocess.PIPE, text=True
    ) as daemon:
        try:
            url = next(line for line in daemon.stderr if "listening on" in line).split()[-1]
            assert [crawl(url), crawl(url), crawl(url, "DYFT_DROP_SEEN=1")] == [2, 2, 0]
        finally:
            daemon.terminate()
    assert daemon.returncode == 0
    assert crawl(url) == 3, "without the daemon, nothing may be lost"
    site.shutdown()

"""Runs a real spider over a site on loopback."""

import json
import subprocess
import sys

SPIDER = """
import scrapy

class Site(scrapy.Spider):
    name = "site"

    @property
    def start_urls(self):
        return [self.root]

    def parse(self, response):
        yield {"url": response.url, "text": response.text}
        yield from response.follow_all(css="a")
"""


def crawl_site(folder, site_url, daemon, **more_settings):
    """Returns the items that are kept, and Scrapy's log."""
    (folder / "spider.py").write_text(SPIDER)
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
    run = subprocess.run(command, cwd=folder, check=True, timeout=300, capture_output=True)
    return json.loads((folder / "items.json").read_text()), run.stderr.decode()

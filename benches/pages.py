"""Measures how fast the main content of web pages is found, on one core of a Linux machine.

    cargo build --release
    pip install resiliparse
    python benches/pages.py PAGES.jsonl...

Each line of a file has a page in its "text" field. Two made-up extremes are measured afterwards.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from resiliparse.extract.html2text import extract_plain_text

DYFT_BINARY = Path(__file__).parent.parent / "target/release/dyft"
RUNS = 3

EXTREMES = {"nested elements": "<div>word ", "links": "<li><a href=/>word</a>"}
EXTREME_COUNTS = (250_000, 1_000_000)


def run_dyft(pages: Path, extract: str) -> tuple[float, int]:
    """The seconds and the peak megabytes of a whole deduplication."""
    command = [str(DYFT_BINARY), "stream", "--quiet", "--html", "--extract", extract, str(pages)]
    # A child of this process would count this process's memory as its own.
    timed = ["/usr/bin/time", "--format=%M", *command]
    started = time.perf_counter()
    done = subprocess.run(timed, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    seconds = time.perf_counter() - started
    kilobytes = int(done.stderr.splitlines()[-1])
    return seconds, kilobytes // 1000


def run_resiliparse(pages: Path) -> float:
    """The seconds for extraction alone, without reading the file."""
    seconds = 0.0
    with pages.open(encoding="utf-8") as lines:
        for line in lines:
            html = json.loads(line)["text"]
            started = time.perf_counter()
            extract_plain_text(html, main_content=True)
            seconds += time.perf_counter() - started
    return seconds


def compare_speeds(pages: Path) -> None:
    times: dict[str, list[float]] = {"main": [], "visible": [], "Resiliparse": []}
    for _ in range(RUNS):
        for extract in ("main", "visible"):
            seconds, _ = run_dyft(pages, extract)
            times[extract].append(seconds)
        times["Resiliparse"].append(run_resiliparse(pages))

    megabytes = pages.stat().st_size / 1e6
    for tool, runs in times.items():
        median = statistics.median(runs)
        print(f"{pages.name}, {tool}: {median:.2f} s, {megabytes / median:.0f} MB/s")


def measure_extremes(folder: Path) -> None:
    page = folder / "page.jsonl"
    for name, markup in EXTREMES.items():
        for count in EXTREME_COUNTS:
            page.write_text(json.dumps({"text": markup * count}) + "\n")
            seconds, peak_megabytes = run_dyft(page, "main")
            print(f"{count:,} {name}: {seconds:.2f} s, {peak_megabytes} MB")


def main() -> None:
    one_core = min(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {one_core})
    for argument in sys.argv[1:]:
        compare_speeds(Path(argument))
    with tempfile.TemporaryDirectory() as folder:
        measure_extremes(Path(folder))


if __name__ == "__main__":
    main()

"""Measures `--contains` and `--paragraphs` on JSON Lines with `id` and `text`.

    pip install regex
    python benches/passages.py speed DYFT SPEED_CORPUS ITEMS
    python benches/passages.py accuracy DYFT CORPUS...
    python benches/passages.py decon DYFT CORPUS ITEMS

The last needs Python 3.12 and `pip install decontaminate`. It gives the share that each tool drops
of each kind of record, which is the part of its id before the first hyphen.
"""

import functools
import itertools
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import regex

RUNS = 7
MANY_ITEMS = 100_000
THRESHOLD = 0.8
MIN_TOKENS = 13
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"
TOKEN = regex.compile(
    rf"(?=[[{UNSPACED}\p{{So}}]--\p{{P}}])\X|[[\p{{L}}\p{{N}}\p{{M}}]--[{UNSPACED}]]+", regex.V1
)

Shingles = frozenset[int]


def read(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as lines:
        yield from map(json.loads, lines)


def write(path: Path, records: Iterable[dict[str, Any]]) -> None:
    with path.open("w") as file:
        file.writelines(json.dumps(record) + "\n" for record in records)


def run(command: list[str | Path]) -> tuple[float, int]:
    """Its seconds, and its peak memory in bytes."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss * 1024


def made_up_items(corpus: Path) -> Iterator[str]:
    """Chains of word pairs from the corpus, so that they share common phrases with it."""
    rng = random.Random(1)
    followers = defaultdict(list)
    for record in itertools.islice(read(corpus), 5000):
        for word, follower in itertools.pairwise((record["text"] or "").split()):
            followers[word].append(follower)
    starts = list(followers)
    for _ in range(MANY_ITEMS):
        words = [rng.choice(starts)]
        for _ in range(rng.randint(20, 70)):
            words.append(rng.choice(followers.get(words[-1]) or starts))
        yield " ".join(words)


def write_many_items(corpus: Path, folder: Path) -> None:
    made_up = list(made_up_items(corpus))
    template = " ".join(made_up[0].split()[::-1])
    write(folder / "many.jsonl", ({"text": text} for text in made_up))
    write(folder / "prompts.jsonl", ({"text": f"{template} {text}"} for text in made_up))


def speed(dyft: Path, corpus: Path, items: Path, folder: Path) -> None:
    # A child's peak memory counts from its parent's, so this process must stay small.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_many_items, corpus, folder).result()
    only: list[str | Path] = ["--against-only", "--contains", "--against"]
    ways: dict[str, list[str | Path]] = {
        "The defaults": [],
        "`--contains`, with the given items": [*only, items],
        "The same, with 100,000": [*only, folder / "many.jsonl"],
        "The same, each after one template": [*only, folder / "prompts.jsonl"],
        "`--paragraphs`": ["--paragraphs", "--stats", folder / "stats"],
    }
    stream: list[str | Path] = [dyft, "stream", "--quiet", corpus]
    turns = [[run([*stream, *options]) for options in ways.values()] for _ in range(RUNS)]

    print("| | Seconds | Times the defaults | Peak MB |\n|---|---|---|---|")
    for number, way in enumerate(ways):
        seconds = statistics.median(turn[number][0] for turn in turns)
        ratio = statistics.median(turn[number][0] / turn[0][0] for turn in turns)
        print(f"| {way} | {seconds:.2f} | {ratio:.2f} | {turns[0][number][1] / 1e6:.0f} |")
    counts = json.loads((folder / "stats").read_text())["paragraphs"]
    remembered = counts["compared"] - counts["cut"]
    extra_bytes = turns[0][-1][1] - turns[0][0][1]
    print(f"{remembered} paragraphs remembered, in {extra_bytes / remembered:.0f} bytes each")


def tokens_of(text: str) -> list[str]:
    return list(TOKEN.findall(unicodedata.normalize("NFKC", text).casefold()))


def shingles_of(tokens: list[str]) -> Shingles:
    starts = range(max(1, len(tokens) - 4))
    return frozenset(hash(tuple(tokens[start : start + 5])) for start in starts)


def paragraphs_of(text: str) -> Iterator[tuple[int, str]]:
    """Each with the offset at which it starts."""
    line = r"[^\S\r\n]*+\S[^\r\n]*+"
    line_end = r"(?>\r\n|\r|\n)"
    has_blank_line = regex.search(rf"{line_end}[^\S\r\n]*{line_end}", text.strip())
    pattern = rf"{line}(?:{line_end}{line})*" if has_blank_line else line
    for found in regex.finditer(pattern, text):
        yield found.start(), found[0]


class ExactIndex:
    """Two sets that are near share one of their few rarest shingles, so only those are listed."""

    def __init__(self, frequencies: Counter[int]) -> None:
        self._frequencies = frequencies
        self._by_shingle: dict[int, list[Shingles]] = defaultdict(list)

    def add_unless_near(self, shingles: Shingles) -> bool:
        """Returns whether it was added."""
        may_differ = len(shingles) - math.floor(THRESHOLD * len(shingles))
        by_rarity = sorted((self._frequencies[shingle], shingle) for shingle in shingles)
        shared = [shingle for count, shingle in by_rarity[: may_differ + 1] if count > 1]
        others = {other for shingle in shared for other in self._by_shingle[shingle]}
        if any(jaccard(shingles, other) >= THRESHOLD for other in others):
            return False
        for shingle in shared:
            self._by_shingle[shingle].append(shingles)
        return True


def jaccard(one: Shingles, other: Shingles) -> float:
    shared = len(one & other)
    return shared / (len(one) + len(other) - shared)


def cuts_by_model(corpus: Path, dropped_whole: set[str]) -> set[tuple[str, int]]:
    paragraphs = {}
    for record in read(corpus):
        if record["id"] not in dropped_whole:
            for start, paragraph in paragraphs_of(record["text"] or ""):
                if len(tokens := tokens_of(paragraph)) >= MIN_TOKENS:
                    paragraphs[record["id"], start] = shingles_of(tokens)
    kept = ExactIndex(Counter(itertools.chain.from_iterable(paragraphs.values())))
    return {place for place, shingles in paragraphs.items() if not kept.add_unless_near(shingles)}


def accuracy(dyft: Path, corpus: Path, verify: str, folder: Path) -> None:
    """The model is given dyft's verdicts on whole records, so that only paragraphs are scored."""
    options: list[str | Path] = ["--matches", folder / "matches", "--output", folder / "kept"]
    run([dyft, "stream", "--quiet", "--paragraphs", "--verify", verify, corpus, *options])
    matches = list(read(folder / "matches"))
    cut_lines = [line for line in matches if line.get("kind") == "paragraph"]
    found = {(line["id"], line["start"]) for line in cut_lines}
    expected = cuts_by_model(corpus, {line["id"] for line in matches if "kind" not in line})
    f1 = 2 * len(found & expected) / max(1, len(found) + len(expected))

    inputs = {record["id"]: record["text"] for record in read(corpus)}
    outputs = {record["id"]: record["text"] for record in read(folder / "kept")}

    @functools.lru_cache(maxsize=1000)
    def left_in(holder: str) -> list[Shingles]:
        left = [text for _, text in paragraphs_of(inputs[holder]) if text in outputs[holder]]
        return [shingles_of(tokens_of(text)) for text in left]

    least_similarity = 1.0
    for line in cut_lines:
        cut = shingles_of(tokens_of(inputs[line["id"]][line["start"] : line["end"]]))
        nearest = max(jaccard(cut, other) for other in left_in(line["duplicate_of"]))
        least_similarity = min(least_similarity, nearest)
    print(f"| {corpus.stem} | {verify} | {len(found)} | {f1:.3f} | {least_similarity:.2f} |")


def beside_decon(dyft: Path, corpus: Path, items: Path, folder: Path) -> None:
    import decon

    for name in ("training", "evals"):
        (folder / name).mkdir()
    (folder / "training/corpus.jsonl").symlink_to(corpus)
    about_items = {"eval_key": "items", "split": "test"}
    as_evals = (
        {**about_items, "doc_id": n + 1, "eval_instance_index": n, "question": item["text"]}
        for n, item in enumerate(read(items))
    )
    write(folder / "evals/items.jsonl", as_evals)
    started = time.perf_counter()
    config = decon.Config(
        training_dir=str(folder / "training"),
        evals_dir=str(folder / "evals"),
        report_output_dir=str(folder / "reports"),
    )
    decon.detect(config)
    decon_seconds = time.perf_counter() - started

    ids = [record["id"] for record in read(corpus)]
    reports = (line for path in (folder / "reports").rglob("*.jsonl") for line in read(path))
    by_decon = {ids[line["training_line"]] for line in reports}
    only: list[str | Path] = ["--against", items, "--against-only", "--contains"]
    seconds, _ = run([dyft, "stream", "--quiet", corpus, *only, "--matches", folder / "matches"])
    by_dyft = {line["id"] for line in read(folder / "matches")}

    totals = Counter(name.split("-")[0] for name in ids)
    print(f"| | {' | '.join(totals)} | Seconds |")
    for tool, dropped, taken in [("dyft", by_dyft, seconds), ("decon", by_decon, decon_seconds)]:
        counts = Counter(name.split("-")[0] for name in dropped)
        shares = [f"{counts[kind] / total:.4f}" for kind, total in totals.items()]
        print(f"| {tool} | {' | '.join(shares)} | {taken:.2f} |")


def main() -> None:
    part = sys.argv[1]
    dyft, *paths = (Path(argument).resolve() for argument in sys.argv[2:])
    with tempfile.TemporaryDirectory() as name:
        if part == "accuracy":
            print("| Corpus | Verify | Cuts | F1 | Least similarity |\n|---|---|---|---|---|")
            for corpus, verify in itertools.product(paths, ["off", "exact"]):
                accuracy(dyft, corpus, verify, Path(name))
        else:
            corpus, items = paths
            {"speed": speed, "decon": beside_decon}[part](dyft, corpus, items, Path(name))


if __name__ == "__main__":
    main()

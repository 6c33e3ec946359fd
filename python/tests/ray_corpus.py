"""A folder of shards for the tests of Ray, with what `dyft batch` makes of it."""

import gzip
from dataclasses import dataclass
from pathlib import Path

from support import numbered, run_dyft

CORPUS_RECORDS = 29_001
# It is the last shard to be read, and its last line is the only broken one.
LAST_SHARD = "1/3.jsonl.gz"


def read_shards(folder):
    """The decompressed contents of each output shard, by its path within `folder`."""
    shards = {}
    for path in folder.rglob("*"):
        if path.is_file() and ".dyft" not in path.parts:
            shards[path.relative_to(folder)] = gzip.decompress(path.read_bytes())
    return shards


@dataclass
class Corpus:
    """A folder of shards, and what `dyft batch` makes of it."""

    folder: Path
    expected_shards: dict[Path, bytes]
    expected_matches: bytes


def make_corpus(root, texts):
    shards = {
        "0/0.jsonl.gz": numbered(texts[:4000]),
        "0/2.jsonl.gz": '{"text":"same"}\n' * 20_000,
        "1/1.jsonl.gz": "",
        LAST_SHARD: numbered(texts[4000:], first_id=4000) + "broken\n",
    }
    for name, records in shards.items():
        path = root / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(records.encode()))
    (root / "in/README.md").write_text("This file is no shard.")

    # The two agree only as long as neither stops a search early.
    options = ["--max-candidates=unlimited", "--matches", root / "matches"]
    run_dyft("batch", root / "in", "--output", root / "out", *options)
    return Corpus(
        folder=root / "in",
        expected_shards=read_shards(root / "out"),
        expected_matches=(root / "matches").read_bytes(),
    )

"""Runs a Python peer for the end-to-end benchmark: JSON Lines in, kept records out.

pip install rensa datasketch 'datatrove[processing]' orjson spacy
python peers.py rensa|datasketch|datatrove INPUT
"""

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

WORD = re.compile(r"[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]|[^\W_]+")
THRESHOLD = 0.8
PERMUTATIONS = 128

IsNew = Callable[[int, list[str]], bool]


def shingles(text: str) -> list[str]:
    words = WORD.findall(text.lower())
    return [" ".join(words[start : start + 5]) for start in range(max(1, len(words) - 4))]


def rensa() -> IsNew:
    from rensa import RMinHash, RMinHashDeduplicator

    seen = RMinHashDeduplicator(THRESHOLD, PERMUTATIONS, use_lsh=True, num_bands=16)

    def is_new(number: int, grams: list[str]) -> bool:
        signature = RMinHash(PERMUTATIONS, 42)
        signature.update(grams)
        return seen.add(str(number), signature)

    return is_new


def datasketch() -> IsNew:
    from datasketch import MinHash, MinHashLSH

    seen = MinHashLSH(THRESHOLD, PERMUTATIONS)
    blank = MinHash(PERMUTATIONS)

    def is_new(number: int, grams: list[str]) -> bool:
        signature = blank.copy()
        signature.update_batch([gram.encode() for gram in grams])
        if seen.query(signature):
            return False
        seen.insert(number, signature)
        return True

    return is_new


def filter_lines(source: Path, is_new: IsNew) -> None:
    with source.open("rb") as lines:
        for number, line in enumerate(lines):
            if is_new(number, shingles(json.loads(line)["text"])):
                sys.stdout.buffer.write(line)


def datatrove(source: Path, work: Path) -> None:
    """Its four stages at their defaults, on two halves of the input with two workers."""
    from datatrove.executor import LocalPipelineExecutor
    from datatrove.pipeline.dedup import minhash
    from datatrove.pipeline.readers import JsonlReader
    from datatrove.pipeline.writers import JsonlWriter

    (work / "in").mkdir()
    with source.open("rb") as lines:
        (work / "in/0.jsonl").write_bytes(lines.read(source.stat().st_size // 2) + lines.readline())
        (work / "in/1.jsonl").write_bytes(lines.read())
    shards, signatures, buckets, removed, kept = (
        str(work / name) for name in ("in", "signatures", "buckets", "removed", "kept")
    )
    writer = JsonlWriter(kept, compression=None)
    stages = [
        (2, [JsonlReader(shards), minhash.MinhashDedupSignature(signatures)]),
        (minhash.MinhashConfig().num_buckets, [minhash.MinhashDedupBuckets(signatures, buckets)]),
        (1, [minhash.MinhashDedupCluster(buckets, removed)]),
        (2, [JsonlReader(shards), minhash.MinhashDedupFilter(removed), writer]),
    ]
    for number, (tasks, steps) in enumerate(stages):
        logs = str(work / f"logs{number}")
        LocalPipelineExecutor(steps, tasks=tasks, workers=min(2, tasks), logging_dir=logs).run()
    for shard in sorted(Path(kept).iterdir()):
        with shard.open("rb") as records:
            shutil.copyfileobj(records, sys.stdout.buffer)


if __name__ == "__main__":
    tool, path = sys.argv[1], Path(sys.argv[2])
    if tool == "datatrove":
        with tempfile.TemporaryDirectory() as folder:
            datatrove(path, Path(folder))
    else:
        filter_lines(path, {"rensa": rensa, "datasketch": datasketch}[tool]())

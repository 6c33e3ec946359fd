"""Near-duplicate filters built on Python libraries, as peers for the end-to-end benchmark.

Each reads a JSON Lines file and prints the records that it keeps. All use MinHash with
banding: a text's signature is cut into bands, and texts that agree in a band are candidates.

The end-to-end benchmark times this script when `--tools` names a library. To run it alone:

    pip install rensa fastsketchlsh datasketch 'datatrove[processing]' orjson spacy
    python benches/peers.py rensa|fastsketch|datasketch|datatrove INPUT

Each library is imported where it is used, so that a peer's time and memory include no other's.
"""

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

# These three are dyft's defaults.
THRESHOLD = 0.8
PERMUTATIONS = 128
SHINGLE_TOKENS = 5

# The gaoya peer has the same number of bands.
BANDS = 16
RENSA_SEED = 42
FASTSKETCH_BATCH_BYTES = 1 << 20
# datatrove gives each worker a whole file, so the input is cut in two to use two cores.
DATATROVE_SHARDS = 2

# Thai, Lao, kana and Han have no spaces between words, so one of their characters is a token.
UNSPACED_CHARACTER = r"[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]"
WORD = r"[^\W_]+"
TOKEN = re.compile(f"{UNSPACED_CHARACTER}|{WORD}")

# A filter takes a record's number and its shingles. If the record is near none that it has
# remembered, it remembers this one and returns true.
Filter = Callable[[int, list[str]], bool]


def make_shingles(text: str) -> list[str]:
    """Returns every run of five tokens. A shorter text counts as one shingle."""
    tokens = TOKEN.findall(text.lower())
    count = max(1, len(tokens) - SHINGLE_TOKENS + 1)
    return [" ".join(tokens[start : start + SHINGLE_TOKENS]) for start in range(count)]


def rensa_filter() -> Filter:
    """rensa is a Rust extension, and has a ready-made filter for signatures."""
    from rensa import RMinHash, RMinHashDeduplicator

    seen = RMinHashDeduplicator(THRESHOLD, PERMUTATIONS, use_lsh=True, num_bands=BANDS)

    def add_if_new(number: int, shingles: list[str]) -> bool:
        signature = RMinHash(PERMUTATIONS, RENSA_SEED)
        signature.update(shingles)
        return seen.add(str(number), signature)

    return add_if_new


def datasketch_filter() -> Filter:
    """datasketch is built on NumPy. It picks its own bands, and any candidate counts as a match."""
    from datasketch import MinHash, MinHashLSH

    seen = MinHashLSH(THRESHOLD, PERMUTATIONS)
    # Copying an empty signature saves drawing the permutations again for each record.
    empty_signature = MinHash(PERMUTATIONS)

    def add_if_new(number: int, shingles: list[str]) -> bool:
        signature = empty_signature.copy()
        signature.update_batch([shingle.encode() for shingle in shingles])
        if seen.query(signature):
            return False
        seen.insert(number, signature)
        return True

    return add_if_new


def print_new_lines(source: Path, add_if_new: Filter) -> None:
    with source.open("rb") as lines:
        for number, line in enumerate(lines):
            shingles = make_shingles(json.loads(line)["text"])
            if add_if_new(number, shingles):
                sys.stdout.buffer.write(line)


def print_kept_by_fastsketch(source: Path) -> None:
    """FastSketchLSH is a C++ extension that works on batches. Any candidate counts as a match."""
    from FastSketchLSH import LSH, FastSimilaritySketch

    sketcher = FastSimilaritySketch(PERMUTATIONS)
    seen = LSH(PERMUTATIONS, BANDS)
    is_kept: list[bool] = []
    with source.open("rb") as records:
        while lines := records.readlines(FASTSKETCH_BATCH_BYTES):
            sketches = sketcher.batch([make_shingles(json.loads(line)["text"]) for line in lines])
            seen.insert(sketches)
            for line, candidates in zip(lines, seen.query(sketches), strict=True):
                number = len(is_kept)
                is_kept.append(not any(other < number and is_kept[other] for other in candidates))
                if is_kept[number]:
                    sys.stdout.buffer.write(line)


def split_in_two(source: Path, folder: Path) -> None:
    """Writes the halves of `source` into a new folder, cutting at the end of a line."""
    folder.mkdir()
    half_size = source.stat().st_size // 2
    with source.open("rb") as lines:
        (folder / "0.jsonl").write_bytes(lines.read(half_size) + lines.readline())
        (folder / "1.jsonl").write_bytes(lines.read())


def run_datatrove_stages(input_folder: Path, kept_folder: Path, scratch: Path) -> None:
    """datatrove works in four stages that pass files to each other. All are at their defaults."""
    from datatrove.executor import LocalPipelineExecutor
    from datatrove.pipeline.dedup import minhash
    from datatrove.pipeline.readers import JsonlReader
    from datatrove.pipeline.writers import JsonlWriter

    def run_stage(name: str, steps: list[object], *, tasks: int) -> None:
        workers = min(DATATROVE_SHARDS, tasks)
        logs = str(scratch / f"logs-{name}")
        LocalPipelineExecutor(steps, tasks=tasks, workers=workers, logging_dir=logs).run()

    shards = str(input_folder)
    signatures = str(scratch / "signatures")
    pairs = str(scratch / "buckets")
    ids_to_remove = str(scratch / "removed")

    sign = minhash.MinhashDedupSignature(signatures)
    run_stage("sign", [JsonlReader(shards), sign], tasks=DATATROVE_SHARDS)

    find_pairs = minhash.MinhashDedupBuckets(signatures, pairs)
    run_stage("pair", [find_pairs], tasks=minhash.MinhashConfig().num_buckets)

    cluster = minhash.MinhashDedupCluster(pairs, ids_to_remove)
    run_stage("cluster", [cluster], tasks=1)

    remove = minhash.MinhashDedupFilter(ids_to_remove)
    write = JsonlWriter(str(kept_folder), compression=None)
    run_stage("filter", [JsonlReader(shards), remove, write], tasks=DATATROVE_SHARDS)


def print_kept_by_datatrove(source: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        input_folder = scratch / "in"
        kept_folder = scratch / "kept"
        split_in_two(source, input_folder)
        run_datatrove_stages(input_folder, kept_folder, scratch)
        for shard in sorted(kept_folder.iterdir()):
            with shard.open("rb") as records:
                shutil.copyfileobj(records, sys.stdout.buffer)


def main() -> None:
    library = sys.argv[1]
    source = Path(sys.argv[2])
    if library == "rensa":
        print_new_lines(source, rensa_filter())
    elif library == "fastsketch":
        print_kept_by_fastsketch(source)
    elif library == "datasketch":
        print_new_lines(source, datasketch_filter())
    elif library == "datatrove":
        print_kept_by_datatrove(source)
    else:
        sys.exit(f"no peer is called {library}")


if __name__ == "__main__":
    main()

"""Compares dyft with faiss's `IndexBinaryMultiHash` at filtering ready hashes.

    pip install faiss-cpu numpy
    python benches/hashes.py target/release/dyft

Both use all cores and miss no match. dyft's time includes reading the hashes from JSON Lines,
whereas faiss gets them in memory, and the quickest of several layouts counts.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import faiss
import numpy as np
from numpy.typing import NDArray

COUNT = 50_000
COPY_EVERY = 20
# faiss searches for a batch before it adds it, so no copy is in its original's batch.
BATCH_LEN = 1000
# For each length and radius, the numbers of tables that faiss is tried with.
CASES = {(256, 31): [11, 16], (64, 6): [3, 4, 7]}

Hashes = NDArray[np.uint8]


def make_hashes(bits: int, radius: int) -> Hashes:
    rng = np.random.default_rng(1)
    symbols = rng.integers(0, 2, (COUNT, bits), dtype=np.uint8)
    for copy in range(2 * BATCH_LEN, COUNT, COPY_EVERY):
        symbols[copy] = symbols[copy - BATCH_LEN - 1]
        symbols[copy, rng.choice(bits, rng.integers(radius + 1), replace=False)] ^= 1
    return np.packbits(symbols, axis=1)


def run_faiss(hashes: Hashes, radius: int, tables: int) -> tuple[float, int]:
    """Returns the seconds, and how many hashes were kept."""
    bits = 8 * hashes.shape[1]
    started = time.perf_counter()
    index = faiss.IndexBinaryMultiHash(bits, tables, bits // tables)
    index.nflip = radius // tables
    for start in range(0, len(hashes), BATCH_LEN):
        batch = hashes[start : start + BATCH_LEN]
        # Its radius is exclusive.
        list_ends, _, _ = index.range_search(batch, radius + 1)
        index.add(batch[np.diff(list_ends) == 0])
    return time.perf_counter() - started, index.ntotal


def run_dyft(dyft: str, hashes: Hashes, radius: int) -> tuple[float, int]:
    """Returns the same."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "hashes.jsonl"
        source.write_text("".join(json.dumps({"h": row.tobytes().hex()}) + "\n" for row in hashes))
        command = [dyft, "stream", "--quiet", str(source), "--sketch-field=h", "--sketch=simhash"]
        command += [f"--sketch-len={8 * hashes.shape[1]}", f"--radius={radius}"]
        started = time.perf_counter()
        kept = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        return time.perf_counter() - started, kept.count(b"\n")


def main() -> None:
    print("| Bits | Radius | dyft, seconds | faiss, seconds |\n|---|---|---|---|")
    for (bits, radius), table_counts in CASES.items():
        hashes = make_hashes(bits, radius)
        our_seconds, our_kept = run_dyft(sys.argv[1], hashes, radius)
        their_seconds, their_kept = min(run_faiss(hashes, radius, count) for count in table_counts)
        if our_kept != their_kept:
            sys.exit(f"dyft kept {our_kept} and faiss {their_kept}")
        print(f"| {bits} | {radius} | {our_seconds:.2f} | {their_seconds:.2f} |")


if __name__ == "__main__":
    main()

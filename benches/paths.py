"""Times `dyft stream` on one corpus in the ways that people give it, beside plain JSON Lines.

    pip install pyarrow
    python benches/paths.py target/release/dyft SPEED_CORPUS

Each way writes to a file. They take turns, so that a slow spell of the machine falls on all.
"""

import csv
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.json
import pyarrow.parquet

RUNS = 3
ROWS_PER_GROUP = 10_000


def convert(corpus: Path, dyft: str, folder: Path) -> None:
    table = pyarrow.json.read_json(corpus)
    pyarrow.parquet.write_table(table, folder / "all.parquet", row_group_size=ROWS_PER_GROUP)
    pyarrow.parquet.write_table(
        table, folder / "plain.parquet", row_group_size=ROWS_PER_GROUP, compression="none"
    )
    with (folder / "all.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.column_names)
        writer.writerows(zip(*table.to_pydict().values(), strict=True))
    command = [dyft, "stream", "--quiet", "all.parquet", "--output", "unique.parquet"]
    subprocess.run(command, cwd=folder, check=True)
    # Saved by pyarrow again, it differs from the other only in having no duplicates.
    unique = pyarrow.parquet.read_table(folder / "unique.parquet")
    pyarrow.parquet.write_table(unique, folder / "unique.parquet", row_group_size=ROWS_PER_GROUP)


def commands(dyft: str, corpus: Path) -> dict[str, str]:
    stream = f"{shlex.quote(dyft)} stream --quiet"
    source = shlex.quote(str(corpus))
    return {
        "JSON Lines": f"{stream} {source}",
        "A pipe from `cat`": f"cat {source} | {stream}",
        "CSV": f"{stream} all.csv",
        "Parquet": f"{stream} all.parquet",
        "Parquet without duplicates": f"{stream} unique.parquet",
        "Parquet without compression": f"{stream} plain.parquet",
        "`--verify exact`": f"{stream} {source} --verify exact",
        "`--threshold 0.5`": f"{stream} {source} --threshold 0.5",
        "`--sketch cws`": f"{stream} {source} --sketch cws",
        "`--sketch simhash`": f"{stream} {source} --sketch simhash",
    }


def seconds_of(command: str, folder: Path) -> float:
    output = folder / "kept"
    output.unlink(missing_ok=True)
    with output.open("wb") as file:
        started = time.perf_counter()
        subprocess.run(command, shell=True, cwd=folder, stdout=file, check=True)
        return time.perf_counter() - started


def main() -> None:
    dyft, corpus = (Path(argument).resolve() for argument in sys.argv[1:])
    ways = commands(str(dyft), corpus)
    with tempfile.TemporaryDirectory() as name:
        convert(corpus, str(dyft), Path(name))
        turns = [[seconds_of(way, Path(name)) for way in ways.values()] for _ in range(RUNS)]

    print("| | Seconds | Times JSON Lines |\n|---|---|---|")
    for number, way in enumerate(ways):
        seconds = statistics.median(turn[number] for turn in turns)
        ratio = statistics.median(turn[number] / turn[0] for turn in turns)
        print(f"| {way} | {seconds:.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()

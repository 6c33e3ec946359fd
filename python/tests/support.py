"""Helpers that make inputs and run the `dyft` command."""

import json
import random
import string
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass

DYFT_COMMAND = [sys.executable, "-m", "dyft_dedup"]


def words(seed, count):
    """Random words. The same seed always gives the same words."""
    rng = random.Random(seed)
    return ["".join(rng.choices(string.ascii_lowercase, k=5)) for _ in range(count)]


def mixed_texts(count):
    """Distinct texts, and copies shifted by a few words, which make chains of near duplicates."""
    words_per_text = 70
    max_shift = 13
    sources = count // 3
    rng = random.Random(1)
    texts = []
    for _ in range(count):
        source = words(seed=rng.randrange(sources), count=words_per_text + max_shift)
        shift = rng.randint(0, max_shift)
        texts.append(" ".join(source[shift : shift + words_per_text]))
    return texts


def numbered(texts, first_id=0):
    """JSON Lines of `{"id": ..., "text": ...}`. The ids are strings that count from `first_id`."""
    lines = []
    for number, text in enumerate(texts, first_id):
        lines.append(json.dumps({"id": str(number), "text": text}) + "\n")
    return "".join(lines)


def run_dyft(*arguments, input=None):
    """Runs the `dyft` command, which must succeed, and returns its standard output."""
    command = [*DYFT_COMMAND, *map(str, arguments)]
    run = subprocess.run(command, input=input, check=True, text=True, stdout=subprocess.PIPE)
    return run.stdout


@dataclass
class Daemon:
    process: subprocess.Popen
    url: str

    def stop(self):
        """Stops the daemon, and returns its exit code."""
        self.process.terminate()
        return self.process.wait()


@contextmanager
def running_daemon(*flags, listen="127.0.0.1:0"):
    """A `dyft serve`, by default on a free port."""
    command = [*DYFT_COMMAND, "serve", f"--listen={listen}", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            greeting = next(line for line in process.stderr if "listening on" in line)
            yield Daemon(process, url=greeting.split()[-1])
        finally:
            process.kill()

import json
import os
import random
import string
import subprocess
import sys

import pytest

from dyft_dedup.ray._local import confine_to_loopback

confine_to_loopback()
os.environ["HF_HUB_OFFLINE"] = "1"

DYFT = [sys.executable, "-m", "dyft_dedup"]


def words(seed, count):
    rng = random.Random(seed)
    return ["".join(rng.choices(string.ascii_lowercase, k=5)) for _ in range(count)]


def mixed_texts(count):
    """Distinct texts, and copies shifted by a few words, which make chains of near duplicates."""
    rng = random.Random(1)
    return [
        " ".join(words(rng.randrange(count // 3), 90)[rng.randrange(14) :][:70])
        for _ in range(count)
    ]


def jsonl(texts, first=0):
    return "".join(
        json.dumps({"id": str(id), "text": text}) + "\n" for id, text in enumerate(texts, first)
    )


def dyft(*arguments, input=None, cwd=None):
    command = [*DYFT, *map(str, arguments)]
    return subprocess.run(
        command, input=input, cwd=cwd, check=True, text=True, stdout=subprocess.PIPE
    ).stdout


@pytest.fixture(scope="session")
def texts():
    return mixed_texts(9000)

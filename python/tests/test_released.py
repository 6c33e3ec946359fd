"""Holds the package to its released names and signatures. Later versions may only add to them."""

import importlib
import inspect
import json
import shutil
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

import dyft_dedup
from dyft_dedup import Deduplicator

RELEASE = Path(__file__).parents[2] / "tests/fixtures/release-0.1.0"

# A key is a module within the package, a colon, and a name in that module. Each lambda is never
# called, and only shows the released signature of that name.
SIGNATURES = {
    ":Deduplicator": lambda *, state=None, **settings: 0,
    ":Deduplicator.add": lambda self, /, text, id=None, *, time=None, scope=None: 0,
    ":Deduplicator.query": lambda self, /, text, id=None, *, time=None, scope=None: 0,
    ":Deduplicator.add_batch": lambda self, /, texts, ids=None, *, times=None, scopes=None: 0,
    ":Deduplicator.query_batch": lambda self, /, texts, ids=None, *, times=None, scopes=None: 0,
    ":Deduplicator.add_vectors": lambda self, /, vectors, ids=None, *, times=None, scopes=None: 0,
    ":Deduplicator.remove": lambda self, /, id: 0,
    ":Deduplicator.save": lambda self, /: 0,
    ":Deduplicator.close": lambda self, /: 0,
    ":Index": lambda sketch_len, bits, radius, *, blocks=None: 0,
    ":Index.insert": lambda self, /, sketches: 0,
    ":Index.remove": lambda self, /, ids: 0,
    ":Index.search": lambda self, /, sketch, k=None: 0,
    ":Index.nearest": lambda self, /, sketches: 0,
    ".pandas:keep_mask": lambda texts, **settings: 0,
    ".polars:keep_mask": lambda texts, **settings: 0,
    ".datasets:deduplicate": lambda dataset, column="text", **settings: 0,
    ".datatrove:DyftFilter": lambda exclusion_writer=None, batch_size=4096, **settings: 0,
    ".scrapy:DyftPipeline.from_crawler": lambda crawler: 0,
    ".scrapy:DyftPipeline.process_item": lambda self, item, spider=None: 0,
    ".ray:deduplicate": (
        lambda inputs, output, *, options=(), partitions=None, piece_records=25_000, matches=None: 0
    ),
}

# What the package exports, and the members of each that `SIGNATURES` does not cover.
MEMBERS = {
    "Deduplicator": ["memory_usage", "__len__", "__enter__", "__exit__"],
    "Index": ["memory_usage", "__len__"],
    "Verdict": ["status", "keep", "duplicate_of", "similarity", "distance"],
    "Verdicts": ["keep", "duplicate_of", "similarity", "__len__", "__getitem__", "__iter__"],
    "DyftError": ["args"],
    "__version__": ["split"],
}

# The keywords of `Deduplicator`, with a value of each form that they take.
SETTINGS = {
    "sketch": ["minhash", "simhash", "cws"],
    "threshold": [0.5, 1],
    "radius": [3],
    "sketch_len": [64],
    "bits": [4],
    "tokens": ["words", "whitespace", "graphemes"],
    "ngram": [2],
    "verify": ["off", "exact"],
    "temp_dir": [".", Path(".")],
    "window": [10],
    "window_time": ["7d", 60, 1.5e3, timedelta(days=1)],
    "refresh": [True, False],
    "remember": ["unique", "all"],
    "ids_are_keys": [True, False],
    "max_memory": ["1GiB", 1 << 30],
    "max_candidates": [50, "unlimited"],
}

RAY_FLAGS = ["--output", "-o", "--address", "--partitions", "--matches", "--stats", "--quiet", "-q"]


def look_up(path):
    """The class or function that a key of `SIGNATURES` names."""
    module, names = path.split(":")
    found = importlib.import_module("dyft_dedup" + module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


@pytest.mark.parametrize("path", SIGNATURES)
def test_each_released_parameter_keeps_its_kind_default_and_position(path):
    released = inspect.signature(SIGNATURES[path]).parameters
    current = inspect.signature(look_up(path)).parameters

    for position, (name, parameter) in enumerate(released.items()):
        assert current[name].kind == parameter.kind, name
        assert current[name].default == parameter.default, name
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            assert list(current).index(name) == position, name


@pytest.mark.parametrize("path", SIGNATURES)
def test_each_added_parameter_has_a_default(path):
    released = inspect.signature(SIGNATURES[path]).parameters
    current = inspect.signature(look_up(path)).parameters

    for name, parameter in current.items():
        if name not in released:
            assert parameter.default is not parameter.empty, f"{name} is required"


@pytest.mark.parametrize("name", MEMBERS)
def test_each_released_name_is_exported_with_its_members(name):
    assert name in dyft_dedup.__all__
    current_members = dir(getattr(dyft_dedup, name))
    for member in MEMBERS[name]:
        assert member in current_members


@pytest.mark.parametrize("name", SETTINGS)
def test_each_released_setting_is_taken(name):
    # None stands for the default.
    for value in [*SETTINGS[name], None]:
        seen = Deduplicator(**{name: value})

        verdicts = seen.add_batch(["one two", "one two"])

        assert verdicts.duplicate_of == [None, "0"], value


@pytest.mark.parametrize("name", ["minhash", "minhash-narrow", "simhash", "cws", "exact"])
def test_a_released_state_opens_with_its_own_settings(name, tmp_path):
    shutil.copytree(RELEASE / "states" / name, tmp_path / "state")
    with open(RELEASE / "inputs/first.jsonl", encoding="utf-8") as records:
        stored_record = json.loads(next(records))

    with Deduplicator(state=tmp_path / "state") as seen:
        verdict = seen.query(stored_record["text"])

    assert verdict.duplicate_of == "first.jsonl:1"


def test_the_ray_command_has_its_released_flags():
    command = [sys.executable, "-m", "dyft_dedup.ray", "--help"]

    usage = subprocess.run(command, check=True, capture_output=True, text=True).stdout

    usage_words = usage.replace(",", " ").split()
    for flag in RAY_FLAGS:
        assert flag in usage_words

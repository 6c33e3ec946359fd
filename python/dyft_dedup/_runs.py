"""How the adapters name a run after its data."""

from collections.abc import Iterable
from typing import Any

from . import Deduplicator
from ._native import _hash_texts


def needs_run_name(settings: dict[str, Any]) -> bool:
    return settings.get("state") is not None and settings.get("run") is None


def open_for(columns: Iterable[Any], settings: dict[str, Any]) -> Deduplicator:
    """A deduplicator for the texts in `columns`.

    With a state it is a run that is named after them, so the same call gives the same answer.
    `columns` is read only then.
    """
    if not needs_run_name(settings):
        return Deduplicator(**settings)
    digest = 0
    for column in columns:
        digest = _hash_texts(column, digest)
    return Deduplicator(**{**settings, "run": f"texts-{digest:016x}"})

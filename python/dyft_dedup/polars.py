"""For Polars."""

from typing import Any

import polars as pl

from . import Deduplicator

__all__ = ["keep_mask"]


def keep_mask(texts: pl.Series, **settings: Any) -> pl.Series:
    """True for each text that is no near duplicate of an earlier one.

    Use it as `df.filter(keep_mask(df["text"]))`. `settings` are those of `Deduplicator`.
    """
    with Deduplicator(**settings) as seen:
        return pl.Series("keep", seen.add_batch(texts.cast(pl.String)).keep)

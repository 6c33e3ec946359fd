"""For Polars."""

from typing import Any

import polars as pl

from ._runs import open_for

__all__ = ["keep_mask"]


def keep_mask(texts: pl.Series, **settings: Any) -> pl.Series:
    """True for each text that is no near duplicate of an earlier one.

    Use it as `df.filter(keep_mask(df["text"]))`. `settings` are those of `Deduplicator`.
    """
    if not isinstance(texts, pl.Series):
        kind = type(texts).__name__
        raise TypeError(f'expected a Series of texts, such as df["text"], not a {kind}')
    column = texts.cast(pl.String)
    with open_for([column], settings) as seen:
        return pl.Series("keep", seen.add_batch(column).keep)

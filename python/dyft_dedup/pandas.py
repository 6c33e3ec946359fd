"""For pandas."""

from typing import Any

import pandas as pd

from ._runs import open_for

__all__ = ["keep_mask"]


def keep_mask(texts: pd.Series, **settings: Any) -> pd.Series:
    """True for each text that is no near duplicate of an earlier one: `df[keep_mask(df.text)]`.

    `settings` are those of `Deduplicator`.
    """
    if not isinstance(texts, pd.Series):
        kind = type(texts).__name__
        raise TypeError(f'expected one column of texts, such as df["text"], not a {kind}')
    if isinstance(texts.array, pd.arrays.ArrowExtensionArray):
        column = texts.array.__arrow_array__()
    else:
        # Each type has its own kind of missing value, and all become None.
        column = texts.astype(object).where(texts.notna(), None)
    with open_for([column], settings) as seen:
        return pd.Series(seen.add_batch(column).keep, index=texts.index, name="keep")

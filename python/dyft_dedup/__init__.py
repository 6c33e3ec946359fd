"""A fast near-duplicate filter for text.

>>> seen = Deduplicator(threshold=0.8)
>>> seen.add_batch(["The ferry leaves at nine.", "THE FERRY leaves at nine!"]).duplicate_of
[None, '0']
"""

from ._native import Deduplicator, DyftError, Index, Verdict, Verdicts, __version__, page_text

__all__ = ["Deduplicator", "DyftError", "Index", "Verdict", "Verdicts", "__version__", "page_text"]

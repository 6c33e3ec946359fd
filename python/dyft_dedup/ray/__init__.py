"""`dyft batch` on a Ray cluster. It needs the extra: `pip install 'dyft-dedup[ray]'`."""

from ._driver import deduplicate

__all__ = ["deduplicate"]

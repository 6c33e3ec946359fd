"""`dyft batch` on a Ray cluster. It needs the extra: `pip install 'dyft-dedup[ray]'`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._driver import deduplicate

__all__ = ["deduplicate"]


def __getattr__(name: str) -> Any:
    # Ray is imported late, so that the command can first set the variables that it reads.
    if name not in __all__:
        raise AttributeError(name)
    from . import _driver

    return getattr(_driver, name)

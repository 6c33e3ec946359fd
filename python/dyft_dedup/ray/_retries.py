"""Tries again after errors that pass by themselves, such as a 503 or a stale handle."""

import errno
import functools
import random
import re
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from .._native import DyftError

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

# They add up to about a minute.
PAUSES_SECONDS = (0.5, 1, 2, 4, 8, 16, 32)

_PASSING_NUMBERS = {errno.EIO, errno.EBUSY, errno.EAGAIN, errno.ETIMEDOUT, errno.ESTALE}
# s3fs gives this number to "Internal Error", and to errors that it has no other for.
_PASSING_NUMBERS.add(getattr(errno, "EREMOTEIO", errno.EIO))
# The libraries behind fsspec do not derive their errors of the network from `OSError`.
_PASSING_NAMES = re.compile("Connection|Timeout|Payload|IncompleteRead|Disconnected|HTTPClient")


def is_passing(error: Exception) -> bool:
    if isinstance(error, DyftError):
        # This is how Rust words an error of the system.
        number = re.search(r"\(os error (\d+)\)", str(error))
        return number is not None and int(number[1]) in _PASSING_NUMBERS
    if isinstance(error, OSError) and error.errno in _PASSING_NUMBERS:
        return True
    return any(_PASSING_NAMES.search(kind.__name__) for kind in type(error).__mro__)


def retried(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """For a function that can be called again after it has failed halfway."""

    @functools.wraps(function)
    def call(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Result:
        pauses = list(PAUSES_SECONDS)
        while True:
            try:
                return function(*arguments, **options)
            except Exception as error:
                if not is_passing(error):
                    raise
                if not pauses:
                    # This one does not count as passing, so no caller starts all over.
                    cause = str(error).replace("os error", "error")
                    raise DyftError(
                        f"{cause}; this has lasted for a minute. Give the same command to go on"
                    ) from error
            # Tasks that failed together should not all come back together.
            time.sleep(pauses.pop(0) * random.uniform(0.75, 1.25))

    return call

"""A Ray on this machine that talks to nothing but loopback."""

import os
import secrets
import site
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def confine_to_loopback() -> None:
    """Call it before Ray is imported, which is when Ray reads the second variable."""
    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")


@contextmanager
def without_cloud_probes() -> Iterator[str]:
    """Start and use a head node within this. It yields the real home folder.

    Even with usage reporting off, a head node asks the clouds' metadata addresses where it runs,
    unless the home folder has a cluster config. So it gets a home with an empty one.
    """
    home = str(Path.home())
    with tempfile.TemporaryDirectory() as stand_in:
        Path(stand_in, "ray_bootstrap_config.yaml").write_text("{}")
        # Packages that were installed with --user are found through the home folder.
        os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
        # Otherwise the head and the workers would each look for a token in their own home.
        os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
        os.environ["HOME"] = stand_in
        try:
            yield home
        finally:
            os.environ["HOME"] = home

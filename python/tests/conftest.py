"""Keeps the tests off the network, and holds the fixtures that several files use."""

import os
import sys
from pathlib import Path

import pytest

from dyft_dedup.ray._local import confine_to_loopback
from ray_corpus import make_corpus
from support import mixed_texts

# Ray and `datasets` read their settings when they are imported, so these come before any test.
confine_to_loopback()
os.environ["HF_HUB_OFFLINE"] = "1"

# Ray cannot run several nodes on one Windows machine.
collect_ignore = ["test_ray.py", "test_ray_s3.py"] if sys.platform == "win32" else []


def routed_interfaces():
    """The network interfaces to which this process has a route. It needs Linux."""
    interfaces = set()
    _heading, *ipv4_routes = Path("/proc/net/route").read_text().splitlines()
    for route in ipv4_routes:
        interfaces.add(route.split()[0])
    ipv6_table = Path("/proc/net/ipv6_route")
    if ipv6_table.exists():
        for route in ipv6_table.read_text().splitlines():
            interfaces.add(route.split()[-1])
    return interfaces


def pytest_sessionstart():
    """Stops pytest before it imports any test, if a test could reach beyond this machine."""
    if sys.platform != "linux":
        return
    beyond_loopback = sorted(routed_interfaces() - {"lo"})
    if beyond_loopback:
        raise pytest.UsageError(
            f"this process has a route to the network through {', '.join(beyond_loopback)}, and "
            "Ray calls DNS and cloud metadata addresses by itself. "
            "Run the tests with loopback alone: .ci/offline pytest"
        )


@pytest.fixture(scope="session")
def texts():
    """A corpus with many near duplicates."""
    return mixed_texts(9000)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory, texts):
    """Those texts as a folder of shards."""
    return make_corpus(tmp_path_factory.mktemp("corpus"), texts)

"""Helpers that run a Ray cluster on this machine, watch its nodes, and hold a job still."""

import logging
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import pytest
import ray
from ray.cluster_utils import Cluster
from ray.util import placement_group, remove_placement_group

from dyft_dedup.ray._local import without_cloud_probes

LOOPBACK = "127.0.0.1"
NODE_OPTIONS = {"node_ip_address": LOOPBACK, "object_store_memory": 200_000_000}

# How long a test waits for something that must happen. Only a failing test waits this long.
PATIENCE_SECONDS = 600


@contextmanager
def two_node_cluster():
    """Starts two nodes with one CPU each, and connects this process to them."""
    with without_cloud_probes():
        head_options = {**NODE_OPTIONS, "num_cpus": 1, "include_dashboard": False}
        cluster = Cluster(initialize_head=True, head_node_args=head_options)
        try:
            cluster.add_node(num_cpus=1, **NODE_OPTIONS)
            ray.init(cluster.address, _node_ip_address=LOOPBACK)
            addresses = {node["NodeManagerAddress"] for node in ray.nodes()}
            assert addresses == {LOOPBACK}
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()


def wait_until(description, condition):
    """Polls until `condition()` is true."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {description}"
        time.sleep(0.02)


def free_cpus():
    """How many CPUs of the cluster neither run a task nor are reserved."""
    return ray.available_resources().get("CPU", 0)


@contextmanager
def doomed_node(cluster):
    """Adds a node that gets every task, and kills it without warning when the block ends.

    The CPUs of the other nodes are reserved until then, and afterwards they take over.
    """
    node_cpus = 2
    wait_until_the_dead_are_known(cluster)
    # Each has one CPU.
    other_cpus = len(cluster.list_all_nodes())
    reservation = placement_group([{"CPU": 1}] * other_cpus)
    assert reservation.wait(PATIENCE_SECONDS)
    wait_until("no CPU is free", lambda: free_cpus() == 0)
    node = cluster.add_node(num_cpus=node_cpus, **NODE_OPTIONS)
    try:
        wait_until("the new node is ready", lambda: free_cpus() == node_cpus)
        yield node
    finally:
        cluster.remove_node(node, allow_graceful=False)
        remove_placement_group(reservation)


def wait_until_the_dead_are_known(cluster):
    """Until then Ray counts a dead node's CPUs as free, and sends it work."""
    living = len(cluster.list_all_nodes())
    wait_until("Ray knows", lambda: sum(node["Alive"] for node in ray.nodes()) == living)


def start_in_background(function, *arguments, **options):
    """Calls `function` on a thread that cannot keep pytest from ending, and returns a future."""
    future = Future()

    def run():
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


@contextmanager
def _at_message(phrase, act):
    """Calls `act` on a job's own thread when that logs `phrase`."""

    def watch(record):
        if phrase in record.getMessage():
            act()
        return True

    logger = logging.getLogger("dyft")
    logger.setLevel(logging.INFO)
    logger.addFilter(watch)
    try:
        yield
    finally:
        logger.removeFilter(watch)
        logger.setLevel(logging.NOTSET)


@contextmanager
def paused_at_message(phrase):
    """Holds a job at its message with `phrase` until the block ends.

    It yields an event that is set once the job has got there.
    """
    has_paused = threading.Event()
    may_go_on = threading.Event()

    def pause():
        has_paused.set()
        may_go_on.wait()

    try:
        with _at_message(phrase, pause):
            yield has_paused
    finally:
        may_go_on.set()


@contextmanager
def stopped_at_message(phrase):
    """Expects the block to run a job, and interrupts that at its message with `phrase`."""

    def stop():
        raise KeyboardInterrupt

    with _at_message(phrase, stop), pytest.raises(KeyboardInterrupt):
        yield

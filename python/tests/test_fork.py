"""A child that is forked after its parent has used the worker threads."""

import multiprocessing
import sys

import numpy as np
import pytest

from dyft_dedup import Deduplicator, DyftError, Index

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="others do not fork by default")

TEXTS = [f"text {number % 2500}" for number in range(5000)]


def run_in_child(work):
    """Fails if `work` raises or hangs."""
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(timeout=60)
    child.kill()
    assert child.exitcode == 0


def test_a_child_and_its_child_can_use_new_and_inherited_objects():
    inherited = Deduplicator()
    inherited.add_batch(TEXTS)

    def use_all():
        assert Deduplicator().add_batch(TEXTS).keep.sum() == 2500
        assert inherited.query_batch(TEXTS).keep.sum() == 0
        assert inherited.add_batch(TEXTS).keep.sum() == 0
        index = Index(sketch_len=8, bits=8, radius=0)
        sketches = np.random.default_rng(1).integers(0, 256, (2000, 8), dtype=np.uint8)
        ids = index.insert(sketches)
        assert index.nearest(sketches)[0].tolist() == ids.tolist()

    run_in_child(lambda: (use_all(), run_in_child(use_all)))


def test_a_child_leaves_its_parents_state_alone(tmp_path):
    many = [f"page {number}" for number in range(20_000)]
    with Deduplicator(state=tmp_path) as parent:
        parent.add_batch(many)

        def misuse():
            assert parent.add_batch(TEXTS).keep.sum() == 2500
            with pytest.raises(DyftError, match="forked"):
                parent.save()
            parent.close()

        run_in_child(misuse)
        with pytest.raises(DyftError, match="in use"):
            Deduplicator(state=tmp_path)

    with Deduplicator(state=tmp_path) as reopened:
        assert len(reopened) == len(many)

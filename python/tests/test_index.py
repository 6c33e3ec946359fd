"""`Index`, which searches among ready sketches."""

import numpy as np
import pytest

from dyft_dedup import Index

SKETCH_LEN = 11
BITS = 2
RADIUS = 2
SKETCHES = 5000
# The sketches with ids below this are removed again.
REMOVED = 1000
# The queries are removed sketches, so none finds itself.
QUERIES = 200
NO_NEIGHBOUR = -1


@pytest.fixture(scope="module")
def sketches():
    rng = np.random.default_rng(1)
    return rng.integers(0, 1 << BITS, (SKETCHES, SKETCH_LEN), dtype=np.uint8)


@pytest.fixture(scope="module")
def index(sketches):
    index = Index(SKETCH_LEN, BITS, RADIUS)
    ids = index.insert(sketches)
    assert index.remove(ids[:REMOVED]) == REMOVED
    return index


def scan(sketches, query):
    """The distance and the id of each remaining sketch within the radius, nearest first."""
    distances = (sketches != query).sum(axis=1)
    near_ids = np.flatnonzero(distances <= RADIUS)
    return sorted((distances[id], id) for id in near_ids if id >= REMOVED)


def test_search_finds_what_a_scan_finds(index, sketches):
    for query in sketches[:QUERIES]:
        ids, distances = index.search(query)

        assert list(zip(distances, ids, strict=True)) == scan(sketches, query)


def test_nearest_finds_the_first_of_what_a_scan_finds(index, sketches):
    queries = sketches[:QUERIES]

    nearest_ids, _distances = index.nearest(queries)

    for query, nearest_id in zip(queries, nearest_ids, strict=True):
        scanned_ids = [id for _distance, id in scan(sketches, query)]
        assert nearest_id == (scanned_ids[0] if scanned_ids else NO_NEIGHBOUR)
    # Both outcomes must occur, or half of the comparison is idle.
    assert NO_NEIGHBOUR in nearest_ids
    assert nearest_ids.max() >= REMOVED


def test_a_sketch_of_another_length_is_refused():
    index = Index(sketch_len=4, bits=2, radius=1)

    with pytest.raises(ValueError, match="length"):
        index.insert([[0, 1, 2]])


def test_a_symbol_that_needs_more_bits_is_refused():
    index = Index(sketch_len=4, bits=2, radius=1)

    with pytest.raises(ValueError, match="at most 3"):
        index.insert([[0, 1, 2, 4]])

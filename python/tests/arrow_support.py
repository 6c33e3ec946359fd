"""Random tables of every type, for the tests of Parquet and Arrow."""

from decimal import Decimal

import numpy as np
import pyarrow as pa

ROWS = 3000


def integers(kind, low, high):
    return kind, lambda rng: rng.randint(low, high)


def decimals(kind):
    largest = 10**kind.precision - 1
    return kind, lambda rng: Decimal(f"{rng.randint(-largest, largest)}e-{kind.scale}")


# Each is a type, and a function that makes a random value of it.
SCALARS = [
    (pa.bool_(), lambda rng: rng.random() < 0.5),
    integers(pa.int8(), -128, 127),
    integers(pa.uint32(), 0, 2**32 - 1),
    integers(pa.int64(), -(2**63), 2**63 - 1),
    integers(pa.uint64(), 0, 2**64 - 1),
    integers(pa.date32(), -700_000, 2_900_000),
    integers(pa.time32("ms"), 0, 86_399_999),
    integers(pa.time64("ns"), 0, 86_400 * 10**9 - 1),
    integers(pa.timestamp("ms", "Asia/Tokyo"), 0, 2**42),
    integers(pa.timestamp("ns"), -(2**62), 2**62),
    integers(pa.duration("us"), 0, 2**50),
    (pa.float16(), lambda rng: np.float16(rng.random())),
    (pa.float32(), lambda rng: rng.random()),
    (pa.float64(), lambda rng: rng.random()),
    decimals(pa.decimal128(5, 2)),
    decimals(pa.decimal128(38, 0)),
    decimals(pa.decimal256(70, 30)),
    (pa.large_string(), lambda rng: "é" * rng.randrange(5)),
    (pa.binary(), lambda rng: rng.randbytes(rng.randrange(5))),
    (pa.binary(3), lambda rng: rng.randbytes(3)),
]


def or_null(make):
    return lambda rng: None if rng.random() < 0.2 else make(rng)


def random_type(rng, depth):
    """A scalar, or lists, maps and structs of them, with nulls at every level."""
    if depth == 0:
        return rng.choice(SCALARS)
    kind, make = random_type(rng, depth - 1)
    make = or_null(make)
    other_kind, make_other = random_type(rng, rng.randrange(depth))
    return rng.choice(
        [
            (pa.list_(kind), lambda rng: [make(rng) for _ in range(rng.randrange(4))]),
            (
                pa.map_(pa.string(), kind),
                lambda rng: [(f"k{n}", make(rng)) for n in range(rng.randrange(3))],
            ),
            (
                pa.struct([("a", kind), ("b", other_kind)]),
                lambda rng: {"a": make(rng), "b": make_other(rng)},
            ),
        ]
    )


def random_table(rng):
    """Returns it with the rows that are no copies."""
    texts = [f"text {rng.randrange(ROWS)}" for _ in range(ROWS)]
    columns = {"id": range(ROWS), "text": texts}
    types = SCALARS + [random_type(rng, depth) for depth in (1, 1, 2, 2, 3, 3)]
    for number, (kind, make) in enumerate(types):
        columns[f"c{number}"] = pa.array([or_null(make)(rng) for _ in texts], kind)
    columns["category"] = pa.array(texts).dictionary_encode()
    columns["nothing"] = pa.nulls(ROWS)
    first_rows = {text: row for row, text in reversed(list(enumerate(texts)))}
    return pa.table(columns, metadata={"origin": "test"}), sorted(first_rows.values())

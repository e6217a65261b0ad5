"""Damage sound inputs at random, for the tests that fuzz our parsers. NAMEDIAL_FUZZ lengthens their runs."""

import os
import random
import re

ROUNDS = int(os.environ.get("NAMEDIAL_FUZZ", "1"))  # times the usual number of inputs

_PARTS = [re.compile(part) for part in (rb"\b\w+", rb"(?m)^.*\n", rb"(?s).")]
_PIECES = [
    *(bytes([each]) for each in b'\0\t\n\r "%,-./0:;<=>?@\\|\x1c\x7f\x80\x85\xa0\xb2\xff'),
    *(b"\r\n", b"\r\n ", b"\r\n\r\n", b"-1", b"255", b"65535", b"65536", b"4294967296", b"9" * 5000),
    *(b";tag=", b";rport", b"sips:", b"%00", b"%0d%0a", b"0.0.0.0", b"::1", b"\xed\xa0\x80", b"*0*=x''"),
]


def chances(count):
    """A generator of its own for each input, so that one that fails can be made again from its seed."""
    for seed in range(count * ROUNDS):
        yield seed, random.Random(seed)


def mutated(chance, data, others=()):
    """`others` are inputs whose parts may be spliced in."""
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        found = chance.choice(_PARTS).search(data, chance.randrange(len(data) + 1))
        start, end = found.span() if found else (0, 0)
        other = chance.choice([data, *others])
        at = chance.randrange(len(other) + 1)
        piece = chance.choice(
            [
                b"",
                chance.choice(_PIECES),
                chance.choice(_PIECES) + data[start:end],
                chance.randbytes(end - start),
                data[start:end] * chance.choice((2, 20, 300)),
                other[at : at + chance.randrange(40)],
                chance.choice(other.splitlines(True) or [b""]) + data[start:end],
            ]
        )
        data = (data[:start] + piece + data[end:] * (chance.random() > 0.03))[:16_384]
    return data

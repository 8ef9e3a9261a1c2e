"""Seeded mutations of valid files. Our parsers may accept or refuse them, but not fail in any other way.

VITAMON_FUZZ_ROUNDS lengthens the run.
"""

import os
import random

import numpy as np
import pytest

from tests.io.test_traces import CLEAN, EUROPEAN, FORMS
from vitamon.errors import VitamonError
from vitamon.io import references
from vitamon.io.manifest import read_manifest
from vitamon.io.stored import read_versioned
from vitamon.io.traces import read_trace

ROUNDS = int(os.environ.get("VITAMON_FUZZ_ROUNDS", "400"))
PIECES = [*b',;\t\n\r "#.-:e0159\x00\xff[{', b"nan", b"1e308", b"9" * 400, b"\xef\xbb\xbf", b"time", b"\n\n", b"sep=\n"]


def trace(path):
    time_s, rgb, _ = read_trace(path, 25, [])
    assert np.isfinite(time_s).all()
    assert (np.diff(time_s) > 0).all()
    assert not np.isinf(rgb).any()


def reference(path):
    read = references.read_reference(path)
    assert np.isfinite(read.time_s).all()
    assert len(read.time_s) == len(read.value)


def manifest(path):
    assert all(row.subject for row in read_manifest(path, []))


def versioned(path):
    assert read_versioned(path, 1)["schema"] == 1


SEEDS = [
    (trace, CLEAN),
    (trace, EUROPEAN[:200]),
    (trace, FORMS["day first"][:300]),
    (reference, "time_ms,ecg\n0,1\n4,2\n8,3\n12,1\n"),
    (reference, "Phone timestamp;RR-interval [ms];blocker\n10:00:01.0;812;0\n10:00:01.9;905;0\n10:00:02.7;800;0\n"),
    (reference, "a.acq\n4 msec/sample\n1 channels\nECG\nmV\nCH1,\n3,\n0.1,\n0.2,\n0.3,\n"),
    (manifest, "subject,input,reference,offset_s,fps\n007,a.mp4,a.csv,auto,30\nb,b.mp4,none,1.5,\n"),
    (versioned, '{"schema": 1, "graphs": [{"name": "a\\"b"}]}'),
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 5)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        span = rng.choice([0, 1, 1, 5, 40, len(data)])
        data = data[:at] + rng.choice([piece, piece, b"", data[at : at + 30] * 2]) + data[at + span :]
    return data


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("number", range(len(SEEDS)))
def test_mutated_files(tmp_path, number):
    (check, content), rng, path = SEEDS[number], random.Random(number), tmp_path / "a.csv"
    path.write_text(content)
    check(path)
    for _ in range(ROUNDS):
        path.write_bytes(mutated(content.encode(), rng))
        try:
            check(path)
        except VitamonError as error:
            assert "a.csv" in str(error)

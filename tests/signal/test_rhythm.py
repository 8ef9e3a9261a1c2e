import math

from vitamon.signal.rhythm import Candidate, RhythmDecoder


def decode(candidates, weight=1.0):
    decoder = RhythmDecoder(0.45, weight)
    settled = [
        item for time_s, chance in candidates for item in decoder.add(Candidate(time_s, chance, 0.01, 0.8, 3.0, 0))
    ]
    return [candidate.time_s for candidate, is_beat in settled + decoder.settle(math.inf) if is_beat]


def test_rhythm_finds_a_faint_beat_and_drops_a_false_one():
    candidates = [(0, 0.95), (0.8, 0.95), (1.12, 0.6), (1.6, 0.35), (2.4, 0.95)]
    assert decode(candidates) == [0, 0.8, 1.6, 2.4]
    assert decode(candidates, weight=0) == [0, 0.8, 1.12, 2.4]


def test_a_clear_early_beat_is_kept_where_it_is():
    times_s = [0, 0.8, 1.31, 2.4, 3.17]
    assert decode([(time_s, 0.95) for time_s in times_s]) == times_s

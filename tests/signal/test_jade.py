import numpy as np
import pytest

from vitamon.signal.jade import jade


def sources(rng):
    time_s = np.arange(3000) / 30
    return np.column_stack([np.sin(7.3 * time_s), rng.laplace(size=3000), rng.uniform(-1, 1, 3000)])


@pytest.mark.parametrize("seed", range(5))
def test_recovers_mixed_sources(seed):
    rng = np.random.default_rng(seed)
    true = sources(rng)
    mixed = true @ rng.normal(size=(3, 3)) + 5
    correlation = np.abs(np.corrcoef(true.T, jade(mixed) @ mixed.T)[:3, 3:])
    assert correlation.max(axis=1).min() > 0.995
    assert sorted(correlation.argmax(axis=1)) == [0, 1, 2]


def test_components_come_in_order_of_energy():
    true = sources(np.random.default_rng(0))
    mixed = true / true.std(axis=0) * [1, 9, 3]
    assert np.corrcoef(jade(mixed) @ mixed.T, true.T)[:3, 3:].argmax(axis=1).tolist() == [1, 2, 0]


def test_a_dead_channel_gives_one_source_fewer():
    assert jade(sources(np.random.default_rng(0)) * [1, 1, 0]).shape == (2, 3)

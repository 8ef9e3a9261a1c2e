"""The HMM against sums over every possible path."""

import itertools

import numpy as np
import pytest

from vitamon.signal.hmm import Hmm, baum_welch, log_likelihood, reestimate, viterbi


def random_model(rng, states=3):
    cyclic = (np.eye(states) + np.roll(np.eye(states), 1, axis=1)) * rng.uniform(0.1, 1, (states, states))
    return Hmm(
        rng.dirichlet(np.ones(states)), cyclic / cyclic.sum(axis=1, keepdims=True), rng.dirichlet(np.ones(4), states)
    )


def every_path(model, symbols):
    paths = np.array(list(itertools.product(range(len(model.start)), repeat=len(symbols))))
    moves = model.transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths, model.start[paths[:, 0]] * moves * model.emission[paths, symbols].prod(axis=1)


@pytest.mark.parametrize("seed", range(5))
def test_likelihood_and_best_path(seed):
    rng = np.random.default_rng(seed)
    model, symbols = random_model(rng), rng.integers(4, size=8)
    paths, chances = every_path(model, symbols)
    assert log_likelihood(model, symbols) == pytest.approx(np.log(chances.sum()))
    assert chances[(paths == viterbi(model, symbols)).all(axis=1)] == pytest.approx(chances.max())


def test_a_baum_welch_step_on_sequences_of_unequal_length():
    rng = np.random.default_rng(1)
    model, sequences = random_model(rng), [rng.integers(4, size=7), rng.integers(4, size=4)]
    start, moves, emitted = np.zeros(3), np.zeros((3, 3)), np.zeros((3, 4))
    for symbols in sequences:
        paths, chances = every_path(model, symbols)
        for path, weight in zip(paths, chances / chances.sum(), strict=True):
            start[path[0]] += weight
            np.add.at(moves, (path[:-1], path[1:]), weight)
            np.add.at(emitted, (path, symbols), weight)
    fitted, _ = reestimate(model, sequences)
    for ours, counts in ((fitted.start, start), (fitted.transition, moves), (fitted.emission, emitted)):
        np.testing.assert_allclose(ours, counts / counts.sum(axis=-1, keepdims=True))


def test_training_raises_the_likelihood_and_keeps_the_cycle():
    model, symbols = random_model(np.random.default_rng(2)), np.tile([0, 0, 0, 2, 3, 3, 3, 3, 1], 20)
    fitted = baum_welch(model, [symbols], 30)
    assert log_likelihood(fitted, symbols) > log_likelihood(model, symbols) + 50
    assert (fitted.transition[model.transition == 0] == 0).all()

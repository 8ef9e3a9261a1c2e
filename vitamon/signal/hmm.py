"""Hidden Markov models with discrete symbols (Rabiner, 1989)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vitamon.records import Array

_SETTLED = 1e-6


@dataclass(frozen=True)
class Hmm:
    """`start` is (states,), `transition` (from, to) and `emission` (states, symbols)."""

    start: Array
    transition: Array
    emission: Array

    @property
    def free_parameters(self) -> int:
        """Each row sums to one, and a transition that is ruled out is no parameter."""
        return sum(
            int(np.count_nonzero(rows)) - len(rows) for rows in (self.start[None], self.transition, self.emission)
        )


def _forward(model: Hmm, likelihoods: Array) -> tuple[Array, Array]:
    """For (time, sequences, states): the scaled forward variables, and each step's probability."""
    alpha, scales = np.empty_like(likelihoods), np.empty(likelihoods.shape[:2])
    predicted = model.start
    for step, likelihood in enumerate(likelihoods):
        joint = predicted * likelihood
        scales[step] = joint.sum(axis=1) + 1e-300
        alpha[step] = joint / scales[step, :, None]
        predicted = alpha[step] @ model.transition
    return alpha, scales


def log_likelihood(model: Hmm, symbols: Array) -> float:
    return float(np.log(_forward(model, model.emission.T[symbols][:, None])[1]).sum())


def viterbi(model: Hmm, symbols: Array) -> Array:
    """The likeliest state at each step."""
    with np.errstate(divide="ignore"):
        score, transition, emission = np.log(model.start), np.log(model.transition), np.log(model.emission.T)
    came_from = np.zeros((len(symbols), len(score)), int)
    for step, symbol in enumerate(symbols):
        if step:
            paths = score[:, None] + transition
            came_from[step], score = paths.argmax(axis=0), paths.max(axis=0)
        score = score + emission[symbol]
    states = [int(score.argmax())]
    for choices in came_from[:0:-1].tolist():
        states.append(choices[states[-1]])
    return np.array(states[::-1])


def reestimate(model: Hmm, sequences: Sequence[Array]) -> tuple[Hmm, float]:
    """One Baum-Welch step, and the log likelihood before it. Zeros stay zeros."""
    symbols = np.full((max(map(len, sequences)), len(sequences)), -1)
    for column, sequence in enumerate(sequences):
        symbols[: len(sequence), column] = sequence
    # Past its end a sequence shows a symbol that every state emits for sure, which changes nothing.
    likelihoods = np.vstack([model.emission.T, np.ones(len(model.start))])[symbols]
    alpha, scales = _forward(model, likelihoods)
    beta = np.ones_like(alpha)
    for step in range(len(symbols) - 1, 0, -1):
        beta[step - 1] = (likelihoods[step] * beta[step] / scales[step, :, None]) @ model.transition.T
    occupancy = alpha * beta
    arriving = (likelihoods * beta / scales[..., None] * (symbols >= 0)[..., None])[1:]
    moves = model.transition * np.einsum("tsi,tsj->ij", alpha[:-1], arriving)
    emitted = np.column_stack([occupancy[symbols == symbol].sum(axis=0) for symbol in range(model.emission.shape[1])])
    start, transition, emission = (
        counts / (counts.sum(axis=-1, keepdims=True) + 1e-300) for counts in (occupancy[0].sum(axis=0), moves, emitted)
    )
    return Hmm(start, transition, emission), float(np.log(scales).sum())


def baum_welch(initial: Hmm, sequences: Sequence[Array], iterations: int, prior_weight: float = 0.0) -> Hmm:
    """Re-estimate until the likelihood settles. The initial emissions keep the share `prior_weight`."""
    model, previous = initial, -np.inf
    for _ in range(iterations):
        fitted, current = reestimate(model, sequences)
        model = replace(fitted, emission=fitted.emission + prior_weight * (initial.emission - fitted.emission))
        if abs(current - previous) < _SETTLED * abs(current):
            break
        previous = current
    return model

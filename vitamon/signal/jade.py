"""JADE: independent components by joint diagonalisation of cumulants (Cardoso and Souloumiac, 1993)."""

import itertools

import numpy as np

from vitamon.records import Array

_MAX_SWEEPS = 100


def whitening(signals: Array) -> Array:
    """(components, channels) projection of centred (samples, channels) to unit variance, largest first.

    Directions without variance are left out: a dead channel, or grey video.
    """
    variances, directions = np.linalg.eigh(signals.T @ signals / len(signals))
    kept = np.flatnonzero(variances > max(1e-9 * variances[-1], 1e-20))[::-1]
    return (directions[:, kept] / np.sqrt(variances[kept])).T


def _cumulant_matrices(white: Array) -> Array:
    """(n * n, n, n) slices of the fourth-order cumulant tensor of whitened signals."""
    count, size = white.shape
    pairs = (white[:, :, None] * white[:, None, :]).reshape(count, -1)
    moments = (pairs.T @ pairs / count).reshape((size,) * 4)
    gaussian = np.einsum("ij,kl->ijkl", np.eye(size), np.eye(size))
    return (moments - gaussian - gaussian.transpose(0, 2, 1, 3) - gaussian.transpose(0, 2, 3, 1)).reshape(
        -1, size, size
    )


def _joint_diagonaliser(matrices: Array, tolerance: float) -> Array:
    """Jacobi sweeps: each plane is turned by the angle that leaves least off all the diagonals."""
    size = matrices.shape[1]
    rotation = np.eye(size)
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for p, q in itertools.combinations(range(size), 2):
            on, off = matrices[:, p, p] - matrices[:, q, q], 2 * matrices[:, p, q]
            angle = np.arctan2(2 * on @ off, on @ on - off @ off) / 4
            turn = np.eye(size)
            turn[p, p] = turn[q, q] = np.cos(angle)
            turn[q, p], turn[p, q] = np.sin(angle), -np.sin(angle)
            matrices, rotation, largest = turn.T @ matrices @ turn, rotation @ turn, max(largest, abs(angle))
        if largest < tolerance:
            break
    return rotation


def jade(signals: Array) -> Array:
    """The (components, channels) unmixing matrix of (samples, channels) signals.

    As in Cardoso's code, components come in order of their energy in the mixture. Each is signed so that
    it adds to the channel in which it is strongest.
    """
    centred = signals - signals.mean(axis=0)
    whiten = whitening(centred)
    if len(whiten) == 0:
        return whiten
    rotation = _joint_diagonaliser(_cumulant_matrices(centred @ whiten.T), 0.01 / np.sqrt(len(signals)))
    unmixing = rotation.T @ whiten
    mixing = np.linalg.pinv(unmixing)
    signs = np.sign(mixing[np.abs(mixing).argmax(axis=0), np.arange(len(unmixing))])
    return (unmixing * signs[:, None])[np.argsort(-np.sum(mixing**2, axis=0))]

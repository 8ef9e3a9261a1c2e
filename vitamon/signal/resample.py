"""From uneven timestamps to an even grid, never across a gap."""

from collections.abc import Iterator

import numpy as np

from vitamon.records import Array

# A longer hole could hide a beat's whole upstroke.
MAX_STEP_S = 0.26


def runs(mask: Array) -> list[slice]:
    """The stretches in which `mask` is true."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def unbroken(time_s: Array, present: Array, max_step_s: float = MAX_STEP_S) -> list[Array]:
    """Indices of the present samples, split wherever two lie more than `max_step_s` apart."""
    index = np.flatnonzero(present)
    parts = np.split(index, np.flatnonzero(np.diff(time_s[index]) > max_step_s) + 1)
    return [part for part in parts if len(part) > 1]


def _hat_weights(knots_s: Array, grid_s: Array, half_s: Array) -> tuple[Array, Array]:
    """Indices and weights, both (grid, taps), of the mean of the linear interpolant over each grid cell."""
    low = np.maximum(grid_s - half_s, knots_s[0])[:, None]
    high = np.minimum(grid_s + half_s, knots_s[-1])[:, None]
    first = (np.searchsorted(knots_s, low, "right") - 1).clip(0, len(knots_s) - 2)
    taps = int((np.searchsorted(knots_s, high) - first).max(initial=1))
    segment = first + np.arange(max(taps, 1))
    beyond = segment > len(knots_s) - 2
    segment = segment.clip(max=len(knots_s) - 2)
    left, right = knots_s[segment], knots_s[segment + 1]
    start, stop = np.maximum(left, low), np.minimum(right, high)
    length = np.where(beyond, 0, (stop - start).clip(0))
    length[:, 0] += 1e-12
    length /= length.sum(axis=1, keepdims=True)
    along = (((start + stop) / 2 - left) / (right - left)).clip(0, 1)
    return np.hstack([segment, segment + 1]), np.hstack([length * (1 - along), length * along])


def resample(time_s: Array, values: Array, grid_s: Array, rate_hz: float, present: Array | None = None) -> Array:
    """(samples, ...) values at the times `grid_s`, which are 1 / `rate_hz` apart; NaN in gaps.

    Linear interpolation. Where frames come faster than the grid, the interpolant is averaged over the
    part of the cell that a frame does not fill, so every frame lowers the noise and none aliases.
    """
    if present is None:
        present = np.isfinite(values.reshape(len(values), -1)[:, 0])
    index = np.flatnonzero(present)
    result = np.full((len(grid_s), *values.shape[1:]), np.nan, np.result_type(values.dtype, np.float32))
    if len(index) < 2:
        return result
    knots_s = time_s[index]
    before = (np.searchsorted(knots_s, grid_s, "right") - 1).clip(0, len(index) - 2)
    step_s = knots_s[before + 1] - knots_s[before]
    inside = (grid_s > knots_s[0] - 1e-6) & (grid_s < knots_s[-1] + 1e-6) & (step_s <= MAX_STEP_S)
    cells = np.flatnonzero(inside)
    half_s = np.sqrt((rate_hz**-2.0 - step_s**2).clip(0)) / 2
    block = max(1, 2**18 // max(1, result[:1].size))
    for start in range(0, len(cells), block):
        part = cells[start : start + block]
        taps, weights = _hat_weights(knots_s, grid_s[part], half_s[part])
        gathered = values[index[taps]].reshape(*taps.shape, -1)
        # Relative to the first tap, so that a constant stays exactly constant.
        base = gathered[:, 0].astype(result.dtype)
        mixed = (weights[:, None, :].astype(result.dtype) @ (gathered - base[:, None]))[:, 0]
        result[part] = (base + mixed).reshape(len(part), *values.shape[1:])
    return result


def even_grid(start_s: float, stop_s: float, rate_hz: float) -> Array:
    return start_s + np.arange(int((stop_s - start_s) * rate_hz + 1e-6) + 1) / rate_hz


def uniform_stretches(
    time_s: Array, values: Array, rate_hz: float, min_s: float = 0.0
) -> Iterator[tuple[Array, Array]]:
    """(times, values) on an even grid for each stretch without a gap that lasts `min_s` or more."""
    for part in unbroken(time_s, np.isfinite(values.reshape(len(values), -1)[:, 0])):
        if time_s[part[-1]] - time_s[part[0]] >= max(min_s, 2 / rate_hz):
            grid_s = even_grid(time_s[part[0]], time_s[part[-1]], rate_hz)
            yield grid_s, resample(time_s[part], values[part], grid_s, rate_hz)

"""Random processes that the simulators share."""

import numpy as np
from numpy.random import Generator

from vitamon.records import Array


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _shaped(rng: Generator, count: int, gain: Array, shape: tuple[int, ...]) -> Array:
    """(count, *shape) Gaussian noise of expected variance one, with amplitude spectrum `gain`."""
    size = 2 * (len(gain) - 1)
    spectrum = rng.standard_normal((*shape, len(gain), 2), np.float32).view(np.complex64)[..., 0]
    spectrum *= (gain * size / (2 * np.sqrt(gain @ gain) + 1e-30)).astype(np.float32)
    return np.moveaxis(np.fft.irfft(spectrum, size)[..., :count], -1, 0)


def _frequencies(count: int, rate_hz: float) -> Array:
    return np.fft.rfftfreq(2 ** int(np.ceil(np.log2(count + 8))), 1 / rate_hz)


def drift(
    rng: Generator, count: int, rate_hz: float, corner_hz: float, slope: float = 1.0, shape: tuple[int, ...] = ()
) -> Array:
    """Noise that is flat up to `corner_hz`, and whose amplitude then falls as frequency ** -slope."""
    return _shaped(rng, count, (1 + (_frequencies(count, rate_hz) / corner_hz) ** 2) ** (-slope / 2), shape)


def narrowband(
    rng: Generator, count: int, rate_hz: float, centre_hz: float, width_hz: float, shape: tuple[int, ...] = ()
) -> Array:
    width_hz = max(width_hz, 0.3 * rate_hz / count)
    return _shaped(rng, count, np.exp(-0.5 * ((_frequencies(count, rate_hz) - centre_hz) / width_hz) ** 2), shape)


def event_times(rng: Generator, duration_s: float, per_s: float) -> Array:
    return rng.uniform(0, duration_s, rng.poisson(per_s * duration_s))


def bursts(rng: Generator, time_s: Array, per_s: float, width_s: tuple[float, float]) -> Array:
    """An envelope that is 0 but for bumps of height about 1."""
    envelope = np.zeros(len(time_s))
    for centre_s in event_times(rng, time_s[-1], per_s):
        envelope += rng.uniform(0.4, 1.2) * np.exp(-(((time_s - centre_s) / log_uniform(rng, *width_s)) ** 2))
    return envelope


def steps(rng: Generator, time_s: Array, per_s: float) -> Array:
    """Steps of unit normal size, some sudden and some ramped, as auto-exposure makes them."""
    level = np.zeros(len(time_s))
    for start_s in event_times(rng, time_s[-1], per_s):
        level += rng.normal() * ((time_s - start_s) / log_uniform(rng, 0.005, 0.6)).clip(0, 1)
    return level


def wobble(rng: Generator, time_s: Array, centre_hz: float, unsteadiness: float) -> Array:
    """A sine of RMS one whose frequency wanders by the share `unsteadiness`."""
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    frequency_hz = centre_hz * (1 + unsteadiness * drift(rng, len(time_s), rate_hz, 0.15, 1.5))
    return np.sqrt(2) * np.sin(2 * np.pi * (np.cumsum(frequency_hz * np.gradient(time_s)) + rng.random()))


def flicker(rng: Generator, time_s: Array) -> Array:
    """A lamp or screen pulsing at a heart's rate: sine, square or sawtooth, of RMS about one."""
    frequency_hz = log_uniform(rng, 0.6, 3.5)
    phase = (time_s * frequency_hz + rng.random()) % 1
    kind = rng.random()
    if kind < 0.7:
        return wobble(rng, time_s, frequency_hz, 0.0 if kind < 0.5 else rng.uniform(0, 0.06))
    if kind < 0.9:
        return 2.0 * (phase < rng.uniform(0.15, 0.85)) - 1
    return rng.choice([-3.4, 3.4]) * (phase - 0.5)

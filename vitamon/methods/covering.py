"""What BayesHeart's paper puts around every pulse counter: noise reduction, joining, post-processing."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from vitamon.errors import VitamonError
from vitamon.methods.base import RATE_HZ, joined_curve, spectral_doubt
from vitamon.records import Array, BeatSeries, Clip, Curve, Estimate
from vitamon.signal.beats import intervals_ms, local_median
from vitamon.signal.filters import centred_mean, standardise
from vitamon.signal.jade import jade, whitening
from vitamon.signal.peaks import local_maxima
from vitamon.signal.resample import uniform_stretches
from vitamon.signal.spectra import PULSE_BAND_HZ, power_spectrum

CHANNELS = ("red", "luma", "ica", "pca")
_UNMIXING_S = 30.0


@dataclass(frozen=True)
class Joined:
    """The coverings as one even signal that rises with blood volume.

    `time_s` is each sample's true time, and `piece` the covering that it comes from.
    """

    pulse: Array
    time_s: Array
    piece: Array

    def true_time_s(self, position: Array) -> Array:
        index = np.round(position).astype(int).clip(0, len(self.pulse) - 1)
        return self.time_s[index] + (position - index) / RATE_HZ


def _most_periodic(rgb: Array, channel: str) -> Array:
    """The ICA or PCA component whose strongest frequency holds most of its power, with blood upward."""
    level = rgb - centred_mean(rgb, 45)
    blocks = np.array_split(np.arange(len(rgb)), max(1, round(len(rgb) / RATE_HZ / _UNMIXING_S)))
    parts = []
    for block in blocks:
        signals = level[block] - level[block].mean(axis=0)
        sources = (jade if channel == "ica" else whitening)(signals) @ signals.T
        if len(sources) == 0:
            parts.append(np.zeros(len(block)))
            continue
        frequency_hz, power = power_spectrum(sources, RATE_HZ, 1 / 30)
        band = (frequency_hz >= PULSE_BAND_HZ[0]) & (frequency_hz <= PULSE_BAND_HZ[1])
        best = sources[np.argmax(power[:, band].max(axis=1) / power.sum(axis=1))]
        parts.append(-standardise(best) * np.sign(best @ signals.sum(axis=1)))
    return np.concatenate(parts)


@dataclass(frozen=True)
class Covering:
    """The settings that `bayesheart`, `livepulse` and `fft` share.

    `recover_after` rejected rates in a row that agree with each other replace the held one; with None the
    5 bpm rule is as published, and can hold a wrong first rate for good. The rate on show is the mean of the
    last `averaged` accepted cycles; with 1 it is one cycle's, as published.
    """

    channel: Literal["red", "luma", "ica", "pca"] = "luma"
    least_cover_s: float = 2.0
    settle_s: float = 1.0
    join_window_s: float = 1.0
    rate_range_bpm: tuple[float, float] = (30.0, 300.0)
    max_change_bpm: float = 5.0
    recover_after: int | None = 3
    averaged: int = 8
    view = None

    def __post_init__(self) -> None:
        if self.channel not in CHANNELS:
            raise VitamonError(f"the channel is '{self.channel}', not one of {', '.join(CHANNELS)}")

    def joined(self, clip: Clip) -> Joined:
        """Drop short coverings and the start of each, then join them at their outermost peaks."""
        pieces = [
            (time_s[round(self.settle_s * RATE_HZ) :], rgb[round(self.settle_s * RATE_HZ) :])
            for time_s, rgb in uniform_stretches(
                clip.time_s, clip.colour(), RATE_HZ, max(self.least_cover_s, self.settle_s + 0.5)
            )
        ]
        if not pieces:
            return Joined(np.empty(0), np.empty(0), np.empty(0, int))
        # Each covering has its own level, which would otherwise be a step at the join.
        levels = np.cumsum([np.zeros(3), *(a[-1] - b[0] for (_, a), (_, b) in pairwise(pieces))], axis=0)
        rgb = np.concatenate([piece + level for (_, piece), level in zip(pieces, levels, strict=True)])
        if self.channel in ("ica", "pca"):
            pulse = _most_periodic(rgb, self.channel)
        else:
            pulse = -rgb @ ([1, 0, 0] if self.channel == "red" else [0.299, 0.587, 0.114])
        waves = np.split(pulse, np.cumsum([len(time_s) for time_s, _ in pieces])[:-1])
        values, times_s, numbers, height = [], [], [], 0.0
        for number, ((time_s, _), wave) in enumerate(zip(pieces, waves, strict=True)):
            start, stop = self._outer_peaks(wave, first=number == 0, last=number == len(pieces) - 1)
            if stop > start:
                values.append(wave[start:stop] - wave[start] + height)
                height += wave[stop] - wave[start]
                times_s.append(time_s[start:stop])
                numbers.append(np.full(stop - start, number))
        return Joined(*(np.concatenate([np.empty(0), *parts]) for parts in (values, times_s, numbers)))

    def _outer_peaks(self, wave: Array, first: bool, last: bool) -> tuple[int, int]:
        peaks, reach = local_maxima(wave), self.join_window_s * RATE_HZ
        early, late = peaks[peaks < reach], peaks[peaks >= len(wave) - reach]
        start = 0 if first or len(early) == 0 else early[wave[early].argmax()]
        stop = len(wave) - 1 if last or len(late) == 0 else late[wave[late].argmax()]
        return int(start), int(stop)

    def post_process(self, rates_bpm: Array, averaged: int) -> tuple[Array, Array]:
        """The rate to show after each estimate, and which estimates both heuristics let through."""
        shown, valid = np.full(len(rates_bpm), np.nan), np.zeros(len(rates_bpm), bool)
        held, mean, rejected, recent_bpm = np.nan, np.nan, list[float](), list[float]()
        for index, rate in enumerate(rates_bpm.tolist()):
            if self.rate_range_bpm[0] <= rate <= self.rate_range_bpm[1]:
                rejected.append(rate)
                recent = rejected[-(self.recover_after or 1) :]
                recovered = len(recent) == self.recover_after and np.ptp(recent) <= 2 * self.max_change_bpm
                if recovered or not abs(rate - held) > self.max_change_bpm:
                    recent_bpm = [*recent_bpm, *(recent if recovered else [rate])][-averaged:]
                    held, mean, rejected, valid[index] = rate, float(np.mean(recent_bpm)), [], True
            shown[index] = mean
        return shown, valid

    def from_marks(self, signal: Joined, marks: Array, **details: object) -> Estimate:
        """The estimate for cycles that start at `marks`, in samples of the joined signal.

        A cycle across a join counts toward the running rate, as published, but is never a trusted interval.
        """
        time_s, piece = signal.true_time_s(marks), signal.piece[np.round(marks).astype(int)]
        lengths = np.diff(marks)
        shown_bpm, valid = self.post_process(60 * RATE_HZ / lengths.clip(1e-3), self.averaged)
        interval_ms = intervals_ms(time_s)
        interval_ms[1:][np.diff(piece) != 0] = np.nan
        # The 5 bpm rule would clip true variability, so intervals are held to their neighbours instead.
        interval_ms[~(np.abs(interval_ms / local_median(interval_ms) - 1) <= 0.3)] = np.nan
        confidence = np.r_[valid, False][: len(marks)] / 2 + np.r_[False, valid][: len(marks)] / 2
        used = float(lengths[valid].sum()) / max(len(signal.pulse), 1)
        return self.estimate_with(
            signal, BeatSeries(time_s, confidence, interval_ms), Curve(time_s[1:], shown_bpm), 0.0, used, details
        )

    def estimate_with(
        self, signal: Joined, beats: BeatSeries, rate: Curve, window_s: float, used: float, details: dict[str, object]
    ) -> Estimate:
        level = signal.pulse - centred_mean(signal.pulse, 45)
        pulse = joined_curve(
            (signal.time_s[signal.piece == n], level[signal.piece == n]) for n in np.unique(signal.piece)
        )
        return Estimate(
            pulse, beats, rate, window_s, doubt=spectral_doubt(pulse), details={"utilisation": used, **details}
        )

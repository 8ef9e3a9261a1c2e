"""Real pulses for the simulator: recorded beats played to any rhythm, and pieces of the records as they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
from numpy.random import Generator

from vitamon.errors import VitamonError, reading
from vitamon.records import Array, BeatSeries, Clip, Curve
from vitamon.simulator.noise import event_times, log_uniform
from vitamon.simulator.pulse import Pulsation
from vitamon.simulator.pulse_records import RATE_HZ, PulseRecord, read_pulse_record
from vitamon.simulator.rhythm import Heart, beat_times, read_rhythm, recorded_beat_times

_CAMERA_DRAWS = 2.0  # times as often as a contact PPG, whose pulse is sharper than a face's
# Of a recorded interval, the shares after its first beat and before its last that keep their pace. The run-off between
# them takes up a change of the interval.
_SYSTOLE, _FOOT = 0.35, 0.15
_RECORDED_RHYTHM, _OWN_RHYTHM, _REAL_NOISE = 0.2, 0.1, 0.4  # shares of the pulses
_NOISE_GAINS, _SPEEDS = (0.2, 1.5), (0.75, 1.4)
_WITH_GAPS, _GAPS_PER_S, _GAPS_S = 0.3, 0.1, (0.1, 2.0)  # as a camera leaves them when it freezes
_FRAME_RATES_HZ = (15, 25, 30, 30, 30, 60)
_PULSE_SIZES, _SENSOR_NOISE = (0.0007, 0.01), (0.005, 0.3)  # RMS, as a share of green and of the pulse


def _to_and_fro(numbers: Array, count: int) -> Array:
    """Places from 0 to below `count`, turning back at either end."""
    return count - 1 - np.abs(numbers % (2 * count - 2) - (count - 1))


def played_to(rng: Generator, record: PulseRecord, beats_s: Array) -> Curve:
    """The record's beats in their own order, from any one on, with their steepest rises moved to `beats_s`."""
    own_s, wanted_s = record.clear_beats_s, np.diff(beats_s)
    spare = len(own_s) - len(beats_s)
    numbers = (rng.integers(max(spare, 1)) + np.arange(len(wanted_s))) % (len(own_s) - 1)
    starts_s, stops_s = own_s[numbers], own_s[numbers + 1]
    lengths_s = stops_s - starts_s
    # Ejection shortens as the heart speeds up, but far less than the interval does.
    pace = np.minimum((np.median(wanted_s) / np.median(lengths_s)) ** 0.6, 1.5 * wanted_s / lengths_s)
    knots_s = [beats_s[:-1], beats_s[:-1] + pace * _SYSTOLE * lengths_s, beats_s[1:] - pace * _FOOT * lengths_s]
    sources_s = [starts_s, starts_s + _SYSTOLE * lengths_s, stops_s - _FOOT * lengths_s]
    time_s = np.arange(beats_s[0], beats_s[-1], 1 / RATE_HZ)
    source_s = np.interp(
        time_s, np.column_stack([*knots_s, beats_s[1:] - 1e-9]).ravel(), np.column_stack([*sources_s, stops_s]).ravel()
    )
    # A heart that had less time to fill ejects less.
    sizes = (wanted_s / np.median(wanted_s)).clip(0.4, 1.5) ** rng.uniform(0, 1)
    return Curve(time_s, _at(record.clear.value, source_s) * np.interp(time_s, beats_s[1:], sizes))


def _at(values: Array, time_s: Array) -> Array:
    """A record's (samples, ...) values at any times, mirrored beyond its ends."""
    places = _to_and_fro(time_s * RATE_HZ, len(values))
    before = places.astype(int).clip(max=len(values) - 2)
    return values[before] + ((values[before + 1] - values[before]).T * (places - before)).T


@dataclass(frozen=True)
class RealPulses:
    """`rhythms` are series of intervals in seconds."""

    records: Sequence[PulseRecord]
    rhythms: Sequence[Array] = ()

    def _record(self, rng: Generator) -> PulseRecord:
        weights = np.array([1 if record.noise is None else _CAMERA_DRAWS for record in self.records])
        return self.records[rng.choice(len(weights), p=weights / weights.sum())]

    def noise(self, rng: Generator, time_s: Array) -> Array:
        """What a camera saw besides a pulse, in units of it. It is played backwards, to blur what is left of that."""
        noises = [record.noise for record in self.records if record.noise is not None]
        if not noises:
            return np.zeros(len(time_s))
        noise = noises[rng.integers(len(noises))]
        part = _at(noise[:, 0], rng.uniform(0, len(noise) / RATE_HZ) - time_s * log_uniform(rng, *_SPEEDS))
        return rng.choice([-1, 1]) * (part - part.mean())

    def pulsation(self, rng: Generator, heart: Heart, duration_s: float) -> Pulsation:
        """Recorded beats, to the rhythm of `heart` or to a recorded one, and at times with a camera's real noise."""
        record, kind = self._record(rng), rng.random()
        if kind < _OWN_RHYTHM:
            beats_s = recorded_beat_times(rng, np.diff(record.clear_beats_s) / log_uniform(rng, *_SPEEDS), duration_s)
        elif kind < _OWN_RHYTHM + _RECORDED_RHYTHM and self.rhythms:
            beats_s = recorded_beat_times(rng, self.rhythms[int(rng.integers(len(self.rhythms)))], duration_s)
        else:
            beats_s = beat_times(rng, heart, duration_s)
        volume = played_to(rng, record, beats_s)
        if rng.random() < _REAL_NOISE:
            noise = log_uniform(rng, *_NOISE_GAINS) * self.noise(rng, volume.time_s)
            volume = Curve(volume.time_s, volume.value + noise)
        return Pulsation(volume, beats_s)

    def trace(self, rng: Generator, duration_s: float) -> tuple[Clip, BeatSeries]:
        """A piece of a record, played faster or slower, as colours of which green is its clearest channel."""
        record, rate_hz = self._record(rng), rng.choice(_FRAME_RATES_HZ)
        time_s, length_s = np.arange(round(duration_s * rate_hz)) / rate_hz, (len(record.channels) - 1) / RATE_HZ
        speed = min(log_uniform(rng, *_SPEEDS), length_s / duration_s)
        start_s = rng.uniform(0, max(length_s - speed * duration_s, 0))
        values, beats = _at(record.channels, start_s + speed * time_s), record.beats
        others = rng.permutation(np.arange(1, values.shape[1])) if values.shape[1] > 1 else np.zeros(1, int)
        values = values[:, [others[0], 0, others[-1]]] * np.exp(rng.normal(0, 0.3, 3))
        if rng.random() < _REAL_NOISE:
            values += log_uniform(rng, *_NOISE_GAINS) * self.noise(rng, time_s)[:, None] * rng.normal(1, 0.2, 3)
        values += log_uniform(rng, *_SENSOR_NOISE) * rng.standard_normal(values.shape)
        change = -log_uniform(rng, *_PULSE_SIZES) * (values - np.median(values, axis=0))
        rgb = log_uniform(rng, 20, 150) * np.exp(rng.normal(0, 0.25, 3) + change.clip(-1, 1))
        for gap_s in event_times(rng, duration_s, _GAPS_PER_S) if rng.random() < _WITH_GAPS else ():
            rgb[(time_s > gap_s) & (time_s < gap_s + log_uniform(rng, *_GAPS_S))] = np.nan
        moved = BeatSeries((beats.time_s - start_s) / speed, beats.confidence, beats.interval_ms / speed)
        return Clip(time_s, rgb.clip(0, 255)[:, None].astype(np.float32), "skin"), moved


@dataclass(frozen=True)
class PulseSources:
    """Folders of pulse records, and one of `rhythms` as lists of R-peak sample numbers at `rhythm_rate_hz`.

    A file is known by its folder's name and its own, as `skin/03`. Those that match a pattern of `without` are never
    read, and those of `validation` serve validation and calibration alone.
    """

    records: Sequence[str]
    rhythms: str | None = None
    rhythm_rate_hz: float = 250.0
    without: Sequence[str] = ()
    validation: Sequence[str] = ()

    def read(self) -> tuple[RealPulses, RealPulses]:
        """For training, and for validation."""
        records, rhythms = _files(self.records, ".csv"), _files([self.rhythms] if self.rhythms else [], ".txt")
        for pattern in (*self.without, *self.validation):
            if not any(fnmatch(name, pattern) for name in records | rhythms):
                raise VitamonError(f"no pulse record or rhythm is called '{pattern}'")

        def part(validating: bool) -> RealPulses:
            def wanted(files: dict[str, Path]) -> list[Path]:
                kept = {name: file for name, file in files.items() if not _matches(name, self.without)}
                return [file for name, file in kept.items() if _matches(name, self.validation) == validating]

            if not wanted(records):
                raise VitamonError(f"no pulse record is left for {'validation' if validating else 'training'}")
            intervals_s = [read_rhythm(file, self.rhythm_rate_hz) for file in wanted(rhythms)]
            return RealPulses([*map(read_pulse_record, wanted(records))], intervals_s)

        return part(False), part(True)


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def _files(folders: Sequence[str], suffix: str) -> dict[str, Path]:
    """By name. A file such as `01_breaths.csv` belongs to `01.csv`, and is no record itself."""
    files = dict[str, Path]()
    for folder in map(Path, folders):
        with reading(folder, "a folder of pulse records or rhythms"):
            found = [file for file in sorted(folder.iterdir()) if suffix in file.suffixes]
        files |= {f"{folder.name}/{file.name.partition('.')[0]}": file for file in found}
    return {name: file for name, file in files.items() if name.rpartition("_")[0] not in files}

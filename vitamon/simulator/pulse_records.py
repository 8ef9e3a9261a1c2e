"""Records of real pulses, read for the simulator: their waves, their beats, and what else a camera saw in them.

The beats are program-labelled. They start from the R-peaks where a record has an ECG, and otherwise from the peaks of
its first channel. A matched filter over all the channels then times each at its steepest rise.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitamon.contact.beats import reference_beats
from vitamon.data.labels import between_beats, heart_cycle
from vitamon.errors import VitamonError, reading
from vitamon.io.tables.table import Table, read_table
from vitamon.records import Array, BeatSeries, Curve, Reference
from vitamon.signal.beats import intervals_ms, local_median, plausible_beats
from vitamon.signal.filters import band_pass, centred_mean
from vitamon.signal.peaks import pick_peaks, refine
from vitamon.signal.resample import even_grid, runs
from vitamon.signal.shapes import likeness, windows

RATE_HZ = 120.0
_CAMERA_COLUMNS = ("green", "red", "infrared", "blue")  # the one with the clearest pulse first
_PEAK_BAND_HZ, _BEAT_BAND_HZ, _WAVE_BAND_HZ = (0.6, 3.0), (0.6, 8.0), (0.15, 12.0)
_RISE_LAGS_S = (-0.5, 0.9)  # from a first guess at a beat to its steepest rise
_TEMPLATE_S, _SEARCH_S = 0.25, 0.08  # to either side
_FROZEN_S = 0.2
_LEAST_LIKENESS, _LEAST_CLEAR_S, _LEAST_CLEAR_SHARE = 0.6, 20.0, 0.5
_HARMONICS, _SHAPE_S = 6, 8.0  # of the pulse that is taken out of the noise, and for how long its shape holds


@dataclass(frozen=True)
class PulseRecord:
    """`channels` is (samples, n) at `RATE_HZ`. It rises with the blood, and the first channel's pulse has an RMS of 1.

    `clear` is the channels' best mix over the trusted intervals alone, joined end to end at `clear_beats_s`. `noise`
    is a camera's channels without their pulse; a contact PPG has none.
    """

    channels: Array
    beats: BeatSeries
    clear: Curve
    clear_beats_s: Array
    noise: Array | None


def _waves(table: Table) -> tuple[Array, Array, bool]:
    """Times from 0, (rows, n) values that rise with the blood, and whether a camera made them."""
    clock = table.clock()
    camera, contact = (
        [column for name in names if (column := table.find(name)) is not None] for names in (_CAMERA_COLUMNS, ["ppg"])
    )
    if clock is None or not (camera or contact):
        raise VitamonError(f"{table.path}: a pulse record needs a time, and a ppg or {', '.join(_CAMERA_COLUMNS)}")
    time_s = table.numbers(clock)
    values = np.column_stack([table.numbers(column) for column in camera or contact])
    if not (np.isfinite(values).all() and (np.diff(time_s) > 0).all()) or (camera and values.min() <= 0):
        raise VitamonError(f"{table.path}: a pulse record needs rising times in seconds, and no missing or dark value")
    return time_s - time_s[0], -np.log(values) if camera else values, bool(camera)


def _frozen(time_s: Array, values: Array, grid_s: Array) -> Array:
    same = np.r_[False, np.diff(values) == 0]
    for run in runs(same):
        same[run] = time_s[run.stop - 1] - time_s[run.start - 1] > _FROZEN_S
    return np.interp(grid_s, time_s, same) > 0


def _rises(wave: Array, guesses_s: Array, lags_s: tuple[float, float]) -> tuple[Array, Array]:
    """Each beat's steepest rise, where the mean beat fits it best, and how like that mean it is."""
    slope, places = np.gradient(wave), np.round(guesses_s * RATE_HZ).astype(int)
    lags = np.arange(*(round(lag_s * RATE_HZ) for lag_s in lags_s))
    places += lags[np.median(slope[(places[:, None] + lags).clip(0, len(slope) - 1)], axis=0).argmax()]
    reach, search = round(_TEMPLATE_S * RATE_HZ), round(_SEARCH_S * RATE_HZ)
    places = places[(places > reach + search) & (places < len(slope) - reach - search)]
    template = np.median(windows(slope, places, reach), axis=0) * np.hanning(2 * reach + 1)
    fit = np.correlate(slope, template, "same")
    places = np.unique(places - search + windows(fit, places, search).argmax(axis=1))
    return refine(np.arange(len(fit)) / RATE_HZ, fit, places), likeness(slope, places, reach, places)


def _trusted(rises_s: Array, alike: Array, frozen: Array, counted: bool) -> BeatSeries:
    """Unless an ECG has `counted` the beats, an interval must also fit the rhythm."""
    good = alike > _LEAST_LIKENESS
    unbroken = np.diff(np.cumsum(frozen)[np.round(rises_s * RATE_HZ).astype(int)], prepend=0) == 0
    interval_ms = intervals_ms(rises_s) if counted else plausible_beats(rises_s).interval_ms
    usable = good & np.roll(good, 1) & unbroken & (interval_ms < 1.8 * local_median(interval_ms))
    return BeatSeries(rises_s, alike, np.where(usable, interval_ms, np.nan))


def _harmonics(grid_s: Array, beats_s: Array) -> Array:
    return np.exp(2j * np.pi * heart_cycle(grid_s, beats_s)[:, None] * np.arange(1, _HARMONICS + 1))


def _best_mix(beating: Array, grid_s: Array, beats: BeatSeries) -> Array:
    """The channels' weights that come nearest to the first one's mean beat."""
    known = between_beats(grid_s, beats)
    turns = _harmonics(grid_s, beats.time_s)[known]
    mean_beat = 2 * (turns @ (beating[known, 0] @ turns.conj())).real / len(turns)
    return np.linalg.lstsq(beating[known], mean_beat)[0]


def _joined(wave: Array, beats: BeatSeries) -> tuple[Curve, Array]:
    """The trusted intervals one after another, with no step between them."""
    ends = np.flatnonzero(np.isfinite(beats.interval_ms))
    joined_s = np.r_[0, np.cumsum(beats.interval_ms[ends]) / 1000]
    grid_s = even_grid(0, joined_s[-1], RATE_HZ)
    number = (np.searchsorted(joined_s, grid_s, "right") - 1).clip(max=len(ends) - 1)
    source_s = beats.time_s[ends[number] - 1] + grid_s - joined_s[number]
    course = np.cumsum(np.interp(source_s * RATE_HZ - 0.5, np.arange(len(wave) - 1) + 0.5, np.diff(wave)))
    course = band_pass(course, RATE_HZ, _WAVE_BAND_HZ)
    return Curve(grid_s, course / band_pass(course, RATE_HZ, _BEAT_BAND_HZ).std()), joined_s


def _without_pulse(channels: Array, beating: Array, grid_s: Array, beats: BeatSeries) -> Array:
    known, noise = between_beats(grid_s, beats)[:, None], channels.copy()
    count = round(_SHAPE_S * RATE_HZ)
    for turn in _harmonics(grid_s, beats.time_s).T[:, :, None]:
        along, across = (centred_mean(beating * part * known, count) for part in (turn.real, turn.imag))
        noise -= 2 * (along * turn.real + across * turn.imag) / (centred_mean(known, count) + 1e-3)
    return noise


def read_pulse_record(path: Path) -> PulseRecord:
    """From a table of `time_s` and either a contact `ppg`, with an `ecg` if there is one, or a camera's channels."""
    table = read_table(path)
    time_s, values, camera = _waves(table)
    with reading(path, "a pulse record"):
        grid_s = even_grid(0, time_s[-1], RATE_HZ)
        channels = np.column_stack([np.interp(grid_s, time_s, column - column.mean()) for column in values.T])
        beating, frozen = band_pass(channels, RATE_HZ, _BEAT_BAND_HZ), _frozen(time_s, values[:, 0], grid_s)
        if (ecg := table.find("ecg")) is None:
            slow = band_pass(channels[:, 0], RATE_HZ, _PEAK_BAND_HZ)
            guesses_s = pick_peaks(grid_s, np.tanh(slow / (4 * np.median(np.abs(slow)) + 1e-12)))
        else:
            guesses_s = reference_beats(Reference("ecg", time_s, table.numbers(ecg)), str(path)).time_s
        beats = _trusted(*_rises(beating[:, 0], guesses_s, _RISE_LAGS_S), frozen, ecg is not None)
        clear_s, needed_s = np.nansum(beats.interval_ms) / 1000, max(_LEAST_CLEAR_S, _LEAST_CLEAR_SHARE * time_s[-1])
        if clear_s < needed_s:
            raise ValueError(f"its beats are clear for {clear_s:.0f} s, and {needed_s:.0f} s are needed")
    mix = _best_mix(beating, grid_s, beats)
    beats = _trusted(*_rises(beating @ mix, beats.time_s, (-_SEARCH_S, _SEARCH_S)), frozen, ecg is not None)
    size = np.median(np.sqrt(centred_mean(beating[:, 0] ** 2, round(_SHAPE_S * RATE_HZ))))
    steady = band_pass(channels, RATE_HZ, _WAVE_BAND_HZ)
    noise = _without_pulse(channels, steady, grid_s, beats) / size if camera else None
    return PulseRecord(channels / size, beats, *_joined(channels @ mix, beats), noise)

"""The features by which beats, intervals and heart rates are tested, and the linear models over them.

A model stores one weight for each feature, by name, and an `intercept`. To add a feature, give it a field here and a
value where its class is built. The web library builds the first two classes too, in web/src/lite/beats.ts.
"""

import math
from collections.abc import Mapping, Sequence
from operator import mul
from typing import Any, NamedTuple

INTERCEPT = "intercept"
GAIN = "gain"  # of a hidden unit, by which its output counts
Weights = Mapping[str, float]
_LARGEST_LOG_ODDS = 30


class BeatFeatures(NamedTuple):
    """Whether a decoded beat is a true one. Clarity is the length of the network's phasor, from 0 to 1."""

    log_odds: float  # the network's, that there is a beat
    log_spread: float  # of its time, in samples
    mean_log_odds: float  # of this beat and the few before it
    presence: float  # the network's log odds of a pulse
    clarity: float
    mean_clarity: float
    settling: float  # 1 as skin comes into view, and then decaying


class IntervalFeatures(NamedTuple):
    """Whether an interval joins two true beats in a row."""

    weaker_log_odds: float
    stronger_log_odds: float
    log_spread: float  # of its length, in samples
    mean_log_odds: float
    period_mismatch: float  # the size of the log of its ratio to the network's period
    excess_length: float  # how far that log is beyond what a heart does without a missed beat
    skipped_probability: float  # of the likeliest candidate within it
    presence: float
    least_clarity: float
    mean_clarity: float
    settling: float


class RateFeatures(NamedTuple):
    """Whether a stretch has a pulse, and how right its rate is. Each is a float, or a scalar in a portable function."""

    # From the network's phase: see `phase_rate`.
    clarity_log_odds: Any
    weighted_presence: Any
    log_duration: Any
    peak_share_log_odds: Any  # of the spectrum's power, near its peak
    log_peak_power: Any
    mean_presence: Any
    low_presence: Any
    log_rate_variation: Any
    log_period_mismatch: Any  # between the rate and the network's period
    log_rate_mismatch: Any  # between the rate and the phase's mean speed
    beat_coverage: Any
    log_rate: Any
    clarity_by_duration: Any
    peak_share_by_duration: Any
    picture_share: Any  # of the samples, that came as a picture and not as one colour
    high_presence: Any
    log_rate_squared: Any
    log_rival_power: Any  # of the highest peak elsewhere in the spectrum, beside the rate's
    log_unsteadiness: Any  # of the phase, beside a metronome's
    mean_log_spread: Any  # of the beats' times
    # From what else keeps step with the phase: see `coherence`.
    key_frame_locking: Any
    green_coherence: Any
    chrominance_coherence: Any
    surround_coherence: Any  # the surround is what the picture shows beside the skin
    background_coherence: Any
    motion_coherence: Any
    log_motion_amplitude: Any
    coherent_motion: Any
    log_head_speed: Any
    log_amplitude: Any  # of the rhythm in green
    log_amplitude_squared: Any
    red_ratio: Any  # each ratio is to the rhythm in the skin's green
    blue_ratio: Any
    surround_ratio: Any
    background_ratio: Any
    log_tint: Any
    green_in_phase: Any  # of the rhythm's amplitude in green, the share in step with the phase
    green_in_quadrature: Any  # and the share a quarter turn off
    harmonic_in_phase: Any  # the same at twice the rate, which a pulse's steep rise brings
    harmonic_in_quadrature: Any
    harmonic_coherence: Any
    chrominance_in_phase: Any
    chrominance_in_quadrature: Any  # a quarter turn off the rhythm in green
    log_green_noise: Any
    log_chrominance_noise: Any
    # Each of these is 0 for nearly every pulse, and grows as a rhythm looks more like light.
    excess_background_coherence: Any
    greyness: Any
    grey_surround: Any
    grey_motion: Any
    grey_amplitude: Any
    colourless_surround: Any


Features = BeatFeatures | IntervalFeatures | RateFeatures
# For each setting that holds weights, what they weigh.
WEIGHTED: dict[str, type[Features]] = {
    "beat_weights": BeatFeatures,
    "interval_weights": IntervalFeatures,
    "pulse_weights": RateFeatures,
    "rate_weights": RateFeatures,
    "rate_error_weights": RateFeatures,
}


def weights_for(features: type[Features], **given: float) -> Weights:
    """Every weight that is not given is 0."""
    return dict.fromkeys((*features._fields, INTERCEPT), 0.0) | given


def check_weights(setting: str, weights: Weights, names: Sequence[str]) -> None:
    """They must be finite numbers, one for each of the names."""
    if not isinstance(weights, Mapping):
        raise ValueError(f"{setting} must map the names of features to their weights")
    if unknown := [name for name in weights if name not in names]:
        raise ValueError(f"{setting} has a weight for the unknown feature '{unknown[0]}'")
    if missing := [name for name in names if name not in weights]:
        raise ValueError(f"{setting} has no weight for '{missing[0]}'")
    for name, weight in weights.items():
        if not (isinstance(weight, int | float) and math.isfinite(weight)):
            raise ValueError(f"{setting} gives '{name}' the weight {weight!r}, which is not a finite number")


def linear(weights: Weights, features: Features) -> float:
    return weights[INTERCEPT] + sum(map(mul, map(weights.__getitem__, features._fields), features))


def hidden(units: Sequence[Weights], features: Features) -> float:
    """What a layer of rectified linear units adds to a linear model."""
    return sum(unit[GAIN] * max(linear(unit, features), 0) for unit in units)


def logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -_LARGEST_LOG_ODDS), _LARGEST_LOG_ODDS)))


def probability(weights: Weights, features: Features) -> float:
    return logistic(linear(weights, features))


def log_odds_of(chance: float) -> float:
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    return math.log(chance / (1 - chance))

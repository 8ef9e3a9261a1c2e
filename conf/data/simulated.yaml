# The fields of vitamon.simulator.study.Cohort. The defaults train within minutes on two cores.
_target_: vitamon.simulator.study.cached_study
people: 40
conditions: [L1, L4]
sessions: 1
duration_s: 20.0
seed: 0
tones: [medium, light, medium, brown, medium]
camera: {width: 224, height: 192}
rate_bpm: null
rmssd_ms: null  # [lowest, highest]
clock_error_s: 0.0
portraits: null
rhythms: null
rhythm_rate_hz: 250.0
footage: null  # a folder of videos of faces, to put the pulses into
only: []  # people of the footage to use; empty: all
without: []  # people of the footage to leave out

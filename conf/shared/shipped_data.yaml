# @package _global_
# The study and the real pulses from which both shipped networks learn.
data: {people: 500, seed: 310, rhythms: null}
protocol: {test_share: 0.01}
validation_share: 0.25
model:
  pulses:
    _target_: vitamon.simulator.real_pulses.PulseSources
    records: ["${oc.env:VITAMON_REAL_DATA}/skin", "${oc.env:VITAMON_REAL_DATA}/bedside"]
    rhythms: ${oc.env:VITAMON_REAL_DATA}/rhythms
    # These are kept for tests, but for skin/25, whose beats are not clear enough to label.
    without: ["skin/0[379]", "skin/1[59]", "skin/2[357]", "bedside/0[246]", "bedside/1[13579]", "bedside/2[46]", "rhythms/s1*"]
    validation: [skin/11, bedside/10, bedside/20, "rhythms/s0[89]*"]

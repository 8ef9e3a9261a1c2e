# One person's own model.
name: person
_target_: vitamon.evaluation.splits.person
_partial_: true
subject: null
test_share: 0.3  # of the recording, where there is only one session

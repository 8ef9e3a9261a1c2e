# Go on from model.init with the start of a person's first recording; test on their other sessions.
name: personalise
_target_: vitamon.evaluation.splits.personalise
_partial_: true
seconds: 60.0

# One fold, tested on a share of the people.
name: holdout
_target_: vitamon.evaluation.splits.holdout
_partial_: true
test_share: 0.2

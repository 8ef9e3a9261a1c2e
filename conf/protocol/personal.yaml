# Leave one session out within each person.
name: personal
_target_: vitamon.evaluation.splits.personal
_partial_: true
folds_per_person: null  # a number groups the sessions into that many folds

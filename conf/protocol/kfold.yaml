# Folds of whole people.
name: kfold
_target_: vitamon.evaluation.splits.kfold
_partial_: true
folds: 5

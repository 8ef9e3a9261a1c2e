# Leave one subject out.
name: loso
_target_: vitamon.evaluation.splits.loso
_partial_: true

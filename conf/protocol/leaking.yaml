# The ICA + kNN paper's 10-fold protocol, in which test windows overlap training windows.
name: leaking
_target_: vitamon.evaluation.leaking.LeakingFolds
folds: 10
per_person: false

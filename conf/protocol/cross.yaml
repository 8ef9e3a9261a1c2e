# Train on data, test on test_data: add +data@test_data=NAME test_data.path=PATH.
name: cross
_target_: vitamon.evaluation.splits.cross
_partial_: true

_target_: vitamon.data.datasets.rlap.recordings
path: ???

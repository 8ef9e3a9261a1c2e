_target_: vitamon.data.datasets.pure.recordings
path: ???

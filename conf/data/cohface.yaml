_target_: vitamon.data.datasets.cohface.recordings
path: ???

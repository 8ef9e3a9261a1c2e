_target_: vitamon.data.datasets.scamps.recordings
path: ???

_target_: vitamon.data.datasets.mmpd.recordings
path: ???

_target_: vitamon.data.datasets.ubfc_rppg.recordings
path: ???

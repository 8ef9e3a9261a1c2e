_target_: vitamon.data.datasets.mcd_rppg.recordings
path: ???

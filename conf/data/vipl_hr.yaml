_target_: vitamon.data.datasets.vipl_hr.recordings
path: ???

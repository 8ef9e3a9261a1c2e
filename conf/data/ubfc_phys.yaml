_target_: vitamon.data.datasets.ubfc_phys.recordings
path: ???

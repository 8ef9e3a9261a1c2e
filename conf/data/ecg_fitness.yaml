_target_: vitamon.data.datasets.ecg_fitness.recordings
path: ???

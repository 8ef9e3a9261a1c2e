_target_: vitamon.data.datasets.mahnob_hci.recordings
path: ???

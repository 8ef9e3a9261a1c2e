_target_: vitamon.data.datasets.lgi_ppgi.recordings
path: ???

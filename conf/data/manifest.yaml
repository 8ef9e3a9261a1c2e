_target_: vitamon.io.manifest.read_manifest
path: ???

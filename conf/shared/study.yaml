# @package _global_
schema: 1
cache_dir: null  # null: $VITAMON_CACHE, else ~/.cache/vitamon
workers: null  # processes that simulate and prepare; null: one for each core
picture: face32  # what vitamon sees: the tracked face or the whole frame, and its size
detector: null  # a YuNet file
max_offset_s: 30.0  # how far offset_s=auto searches

"""What every package may use: paths, the cache, names and text."""

"""A review's edits, as data that is applied over an untouched automatic result. Nothing here does I/O."""

"""A time and a place for each trace, from the fixes of the radar or of another receiver."""

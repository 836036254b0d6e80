"""Methods for an array of receivers: slowness filters and the spectral matrix."""

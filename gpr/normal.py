"""Factors of the normal distribution. Every error in both packages is one standard deviation."""

SIGMAS_FOR_95_PERCENT = 1.959964
# The standard deviation is this many times the median absolute deviation.
MAD_TO_SIGMA = 1.4826

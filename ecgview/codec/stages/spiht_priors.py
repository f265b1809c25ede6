"""The weights that SPIHT's model starts from."""

PRIORS = [[[-100] + [50] * 11] * 8 + [[0] * 12] * 2] * 2

"""The stages of qrs2d, which neither resamples nor uses SPIHT."""

"""Predicting and coding wavelet coefficients; `coefficients` is the loop over the rest."""

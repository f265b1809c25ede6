"""Wavelet transforms, and the layers of coefficients that they give."""

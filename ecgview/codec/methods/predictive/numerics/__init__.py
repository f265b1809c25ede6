"""Arithmetic that gives the same bits everywhere, and the fields of the stream."""

"""Coding samples exactly, one after another."""

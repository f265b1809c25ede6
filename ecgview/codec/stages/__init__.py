"""The steps that methods are chained from."""

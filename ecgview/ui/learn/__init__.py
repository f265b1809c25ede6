"""For students: the steps of a method, its bit planes, what reordering gains, and rate against distortion."""

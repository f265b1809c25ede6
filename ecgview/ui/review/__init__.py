"""The review panel: where a reconstruction is worst, and whether it keeps within the tolerances."""

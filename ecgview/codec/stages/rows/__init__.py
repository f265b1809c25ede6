"""From beats to an image and back, for spiht2d, spiht3d and sec."""

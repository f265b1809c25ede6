"""The side bar: the settings, and the figures that they give."""

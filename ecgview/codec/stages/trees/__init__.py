"""The one SPIHT engine, and the embedded streams that it writes."""

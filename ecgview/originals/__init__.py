"""A record's original files as its samples plus a remainder. See docs/format-restore.md.

`encoder/` is the encoder's alone: nothing beside it imports a reader.
"""

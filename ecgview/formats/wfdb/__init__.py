"""PhysioNet's WFDB: a text header, binary signal files and annotation files.

Written here because the `wfdb` package takes over a second to import; the tests compare the two.
"""

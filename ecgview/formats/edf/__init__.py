"""EDF, EDF+ and their 24-bit form, BDF.

Written here so that a day-long file is read and written by span; the tests compare it with edfio
and pyedflib.
"""

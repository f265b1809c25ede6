"""EDF, EDF+ and their 24-bit form, BDF.

Written here because edfio neither writes by span, nor reads BDF by span, nor tells where the pauses of a
discontinuous file lie. The tests compare it with edfio and pyedflib.
"""

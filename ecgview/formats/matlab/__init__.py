"""MATLAB files, bare or with the .info file of wfdb2mat. One with a .hea is read as WFDB."""

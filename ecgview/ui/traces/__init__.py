"""The signals on ECG paper: what is read, where it goes, and how it is drawn."""

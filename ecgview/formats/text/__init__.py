"""CSV and other text: plain columns, rdsamp, Polar, Apple Watch and OpenSignals."""

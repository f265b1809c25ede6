"""Resting ECGs in XML: GE MUSE, HL7 aECG and Philips Sierra."""

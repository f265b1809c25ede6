"""The definitions of the targets, worked out apart from the code under test."""

import numpy as np

from ecgview import Record


def ratio(record, content):
    return record.length * sum(lead.resolution for lead in record.leads) / (8 * len(content))


def errors(kind, original, decoded):
    """Each lead's PRD or PRDN in percent, or its RMS or largest error in µV."""
    x = original.physical() * 1000
    error = x - decoded.physical() * 1000
    rms = np.sqrt(np.nanmean(error**2, axis=1))
    if kind == "prd":
        return 100 * rms / np.sqrt(np.nanmean(x**2, axis=1))
    if kind == "prdn":
        return 100 * rms / np.nanstd(x, axis=1)
    return rms if kind == "rms" else np.nanmax(np.abs(error), axis=1)


def with_samples(record, samples):
    return Record.from_samples(samples, record.rate, record.leads)

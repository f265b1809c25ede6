"""Copies of a record with a known fault planted in them."""

from dataclasses import replace

import numpy as np

from ecgview import Record


def with_samples(record, samples):
    return replace(record, reader=Record.from_samples(samples, record.rate, record.leads).reader)


def around(record, beat, first, last):
    """The samples from `first` to `last` seconds after an annotated beat."""
    mark = record.annotations[beat].sample
    return slice(mark + round(first * record.rate), mark + round(last * record.rate))


def with_noise(record, steps=1):
    """What a good codec leaves behind, for a planted fault to stand out from."""
    samples = record.samples()
    return with_samples(record, samples + np.random.default_rng(1).integers(-steps, steps + 1, samples.shape))


def with_st_shift(record, beat, lead, microvolts):
    samples = record.samples()
    samples[lead, around(record, beat, 0.07, 0.22)] += round(microvolts / record.leads[lead].step_microvolts)
    return with_samples(record, samples)


def with_clipped_r(record, beat, lead, microvolts):
    samples = record.samples()
    qrs = samples[lead, around(record, beat, -0.04, 0.04)]
    qrs.clip(max=qrs.max() - round(microvolts / record.leads[lead].step_microvolts), out=qrs)
    return with_samples(record, samples)


def with_straight_line(record, span, leads):
    samples = record.samples()
    for lead in leads:
        ends = samples[lead, [span.start, span.stop - 1]]
        samples[lead, span] = np.rint(np.linspace(*ends, span.stop - span.start))
    return with_samples(record, samples)


def with_value(record, lead, span, value):
    samples = record.samples()
    samples[lead, span] = value
    return with_samples(record, samples)

"""The project's own method: predict each beat from similar beats already decoded, and code the residual.

The decoder, in order:

1. Lead modes: which leads are lossless, and any bound on a sample's error (`modes`).
2. The lossless leads, sample by sample (`lossless`), as indices where only some values occur
   (`value_tables`). Under a bound they were rounded first (near-lossless coding), and are multiplied back.
3. The lossy leads (`lossy`):
   a. Side information: beat times and classes (`rhythm`), quantiser steps, rotations.
   b. Segmentation: a template for each class, then a segment for each beat (`segments`).
   c. Baseline and mains hum (`tones`).
   d. The wavelet coefficients, segment by segment (`coefficients`). Earlier beats are aligned and transformed
      (`references`). Their mean, two regressions (`kalman`) and a network (`features`, `network`) predict
      each coefficient (`prediction`), and the decoded residual is added (`quantiser`). Where a fine band
      is nearly empty, a flag says so instead. Each finished segment is transformed back at once, to be a
      reference for later beats: that feedback is the heart of the method.
   e. The inverse 9/7 wavelet transform of the whole block (`lifting`), plus baseline and hum.
   f. The inverse Givens rotations (`rotations`), and each lead times its step.
4. Repairs wherever a tolerance was broken (`repairs`), or corrections that bring every sample within its
   bound (`corrections`).
5. The samples are held against the checksum that opens the payload.

`encoder` lists its own steps. It writes the stream with these same modules, since each `code_...` function
both writes and reads (`fields`). Every machine computes the same bits; docs/format-predictive.md says how.

Words used throughout:

    component  a lead after the rotations
    tone       a sinusoid with a slowly changing amplitude: mains hum or, at frequency 0, the baseline
    activity   a running mean of the magnitude of a band's quantiser indices
    profile    the same mean, kept for each time from R over the beats of a class
    gate       the weight that the network gives to one candidate prediction

Bare numbers in the models were tuned on records, unless a comment derives them. All are part of the format.
"""

import zlib

import numpy as np

from ecgview.codec.contract import Block, Budget, Context, Layout, Options, SizeBudget
from ecgview.codec.methods.predictive.corrections import code_corrections
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.lossless import code_lossless
from ecgview.codec.methods.predictive.lossy import decode_lossy
from ecgview.codec.methods.predictive.modes import LeadModes, code_modes
from ecgview.codec.methods.predictive.repairs import code_repairs
from ecgview.core.arrays import Integers, Samples
from ecgview.core.progress import Progress, part_of
from ecgview.errors import DamagedFile

_CHECKSUM_BYTES = 4


def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Samples:
    fields, leads = Fields.reader(payload[_CHECKSUM_BYTES:]), len(layout.leads)

    modes = code_modes(fields, LeadModes.unbounded(np.zeros(leads, bool)))
    lossless, share = modes.lossless, float(modes.lossless.mean())
    if lossless.any():
        samples = np.zeros((leads, layout.length), np.int32)
        coded = code_lossless(fields, layout, int(lossless.sum()), part_of(context.progress, 0, share))
        samples[lossless] = layout.rounded(coded.samples * modes.lossless_steps.astype(np.float64))
        if not lossless.all():
            progress = part_of(context.progress, share, 1)
            samples[~lossless] = _lossy_samples(fields, layout, modes.bounds[~lossless], progress)
    else:
        samples = _lossy_samples(fields, layout, modes.bounds, context.progress)

    if _checksum(samples) != payload[:_CHECKSUM_BYTES]:
        raise DamagedFile("the decoded samples fail their checksum")
    return samples


def _lossy_samples(fields: Fields, layout: Layout, bounds: Integers, progress: Progress) -> Samples:
    decoded = decode_lossy(fields, layout.rate, layout.length, len(bounds), progress)
    samples, steps = layout.rounded(decoded.reconstruct(in_place=True)), decoded.side.steps.column[:, 0]
    del decoded  # its arrays are large
    if layout.has_repairs:
        samples = layout.rounded(code_repairs(fields, samples, layout.rate, steps))
    if bounds.any():
        samples = layout.rounded(code_corrections(fields, samples, bounds))
    return samples


def encode(block: Block, options: Options, budget: Budget, context: Context) -> bytes:
    # Imported here, so that reading a file loads nothing of the encoder.
    from ecgview.codec.methods.predictive.encoder import encode_block

    if isinstance(budget, SizeBudget):
        budget = SizeBudget(budget.size - _CHECKSUM_BYTES)
    encoded = encode_block(block, budget, context)
    if context.trace is not None:
        context.trace.encoder, context.trace.byte_shares = encoded, encoded.byte_shares()
    return _checksum(encoded.decoded) + encoded.content


def _checksum(samples: Samples) -> bytes:
    return zlib.crc32(np.ascontiguousarray(samples, "<i4").data).to_bytes(_CHECKSUM_BYTES, "little")

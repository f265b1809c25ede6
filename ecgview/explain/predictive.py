"""The predictive method's teaching steps, from the encoder's own arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgview.codec.contract import Block, Trace
from ecgview.codec.methods.predictive.encoder import Encoded
from ecgview.codec.methods.predictive.lossy import LossyLeads
from ecgview.codec.methods.predictive.rhythm import Rhythm
from ecgview.codec.methods.predictive.segments import LEAD_IN, PRECISION, START, STOP
from ecgview.codec.methods.predictive.tones import add_tones
from ecgview.core.arrays import Floats
from ecgview.core.tolerances import Tolerances, wave_samples
from ecgview.explain.inspection import BeatImage, ByLead, Curves, Inspection, Picture, Step
from ecgview.explain.views import as_recorded, for_each

_COLUMNS = "Samples from 0.28 s before R"
_EXPLANATIONS = {
    "Beats": "Beats are found in all leads at once and timed to a fraction of a sample. "
    "A beat that is placed exactly can be predicted from earlier ones without any resampling.",
    "No usable beats": "No beats repeat well enough here to pay for their positions. "
    "Each value is therefore predicted from its neighbours alone.",
    "Baseline and hum": "The slow baseline and any mains hum are coded apart, and added back at the end. "
    "They do not repeat with the beats, so they would make similar beats look different.",
    "Classes": "Beats of one shape form a class, shown here as a group of rows. "
    "Nothing is really reordered: a beat names its class, and is predicted from that class's latest beats.",
    "Templates": "Each common class's mean beat is sent first, with a finer step. "
    "It is free of noise, and one good template serves every beat of its class.",
    "Prediction": "Each value is predicted from earlier beats of its class and from neighbours in time and "
    "in other leads. The decoder makes the same prediction, so it costs no bytes.",
    "Less the prediction": "The original less the prediction is all that is quantised and coded. "
    "The flatter it is, the smaller the file.",
    "Corrections": "A sample that is still outside the bound is moved back inside it. "
    "Few need that, so the guarantee costs far less than a finer step for all of them would.",
    "Repairs": "Wherever a sample, a 20 ms mean, an ST level or a QRS peak still breaks its tolerance, "
    "a small pulse is added. Bits go to those few places, instead of to a finer step everywhere.",
    "Error over 20 ms": "Noise cancels in a mean over 20 ms, and a lost or added wave does not. "
    "The repairs bring every such mean within its tolerance, so noise may go while waves stay.",
    "Reconstruction": "The decoder adds what was coded to its own prediction. "
    "It checks the result against a checksum, so it cannot drift from the encoder unnoticed.",
    "Error": "This is what the quantiser dropped: whatever was too small to be worth its bits. "
    "It should look like noise; anything with a shape is a part of the ECG that was lost.",
}


@dataclass(frozen=True)
class _Views:
    """Makes (leads, length) arrays in ADC units into pictures by beat, or else into curves."""

    block: Block
    chosen: list[int]
    rhythm: Rhythm

    def by_lead(self, rows: Floats, *, absolute: bool = False) -> ByLead:
        layout = self.block.layout
        return {
            layout.indices[lead]: np.multiply(
                row - layout.leads[lead].baseline if absolute else row,
                layout.leads[lead].display_step,
                dtype=np.float32,
            )
            for lead, row in zip(self.chosen, rows, strict=True)
        }

    def curves(self, series: dict[str, ByLead], *, marked: bool = False) -> Curves:
        leads = next(iter(series.values()))
        named = {lead: {name: values[lead] for name, values in series.items()} for lead in leads}
        return Curves(named, marks=np.rint(self.rhythm.positions).astype(np.int64) if marked else None)

    @property
    def edges(self) -> np.ndarray:
        starts = np.rint(self.rhythm.positions - LEAD_IN * self.block.layout.rate).astype(np.int64)
        return np.append(np.maximum(starts, 0), self.block.layout.length)

    @property
    def order(self) -> dict[int, np.ndarray]:
        order = np.argsort(self.rhythm.classes, kind="stable")
        return {self.block.layout.indices[lead]: order for lead in self.chosen}

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The sample in each cell of an image, and whether it is the row's own."""
        rate, edges = self.block.layout.rate, self.edges
        width = int(min(np.percentile(np.diff(edges), 75), 1.5 * rate)) + 1
        starts = np.rint(self.rhythm.positions - LEAD_IN * rate).astype(np.int64)
        places = np.clip(starts[:, None] + np.arange(width), 0, np.maximum(edges[1:, None] - 1, 0))
        return places, starts[:, None] + np.arange(width) == places

    def image(self, values: ByLead) -> ByLead:
        """A row for each beat, lined up on R; a row that ends early goes on at zero."""
        places, inside = self._cells
        return for_each(values, lambda lead: values[lead][places] * inside)

    def grouped(self, name: str, values: ByLead) -> Picture | Curves:
        if not len(self.rhythm.times):
            return self.curves({name: values})
        order = self.order
        images = self.image(values)
        rows = for_each(images, lambda lead: images[lead][order[lead]])
        return Picture(rows, _COLUMNS, "Beats, by class", order)


def inspect(trace: Trace) -> Inspection:
    """The beat image and the teaching steps of a block that the predictive method has coded."""
    encoded: Encoded = trace.encoder
    block, inspection = encoded.block, Inspection()
    chosen = np.flatnonzero(encoded.modes.lossless != bool(encoded.lossy))
    original, decoded = block.samples[chosen].astype(np.float64), encoded.decoded[chosen].astype(np.float64)
    if encoded.lossy:
        coder, rhythm = encoded.lossy.coder, encoded.lossy.side.rhythm
        baseline, hum = (_tones(encoded.lossy, original.shape, is_hum) for is_hum in (False, True))
        left = (
            original - baseline - hum - encoded.lossy.leads(coder.inverse_transform(coder.source.predictions))
        )
    else:
        assert encoded.lossless
        rhythm, baseline, hum = encoded.lossless.rhythm, np.zeros_like(original), np.zeros_like(original)
        left = encoded.lossless.residuals.astype(np.float64) * (2.0 * encoded.modes.bounds[chosen, None] + 1)

    views, has_beats = _Views(block, chosen.tolist(), rhythm), len(rhythm.times) > 0
    has_baseline = bool(baseline.any())
    beats = views.by_lead(original - baseline - hum, absolute=not has_baseline)
    signal = {"original": views.by_lead(original, absolute=True)}
    steps: dict[str, Picture | Curves] = {
        "Beats" if has_beats else "No usable beats": views.curves(signal, marked=True)
    }
    if has_baseline or hum.any():
        slow = views.by_lead(baseline + hum, absolute=has_baseline)
        steps["Baseline and hum"] = views.curves({**signal, "baseline and hum": slow})
    if has_beats:
        steps["Classes"] = views.grouped("beats", beats)
        inspection.beat_image = BeatImage(
            views.edges,
            views.image(beats),
            views.order,
            dict.fromkeys(beats, rhythm.classes),
            views.image(views.by_lead(left)),
            _COLUMNS,
            "class",
            r_column=round(LEAD_IN * block.layout.rate),
        )
        inspection.images = [
            as_recorded(inspection.beat_image),
            Step("Grouped by class", _EXPLANATIONS["Classes"], steps["Classes"]),
            Step(
                "Less the prediction",
                _EXPLANATIONS["Less the prediction"],
                views.grouped("less the prediction", views.by_lead(left)),
            ),
        ]
    if encoded.lossy and encoded.lossy.coder.segmentation.block_start:
        steps["Templates"] = _templates(views, encoded.lossy)
    predicted = views.by_lead(original - baseline - hum - left, absolute=not has_baseline)
    steps["Prediction"] = views.grouped("prediction", predicted)
    steps["Less the prediction"] = views.grouped("less the prediction", views.by_lead(left))
    if encoded.lossy and encoded.modes.bounds.any():
        corrections = decoded - block.layout.rounded(encoded.lossy.reconstruct())
        steps["Corrections"] = views.curves({"corrections": views.by_lead(corrections)})
    if encoded.lossy and encoded.tolerances:
        unrepaired = block.layout.rounded(encoded.lossy.reconstruct())
        steps |= _repairs(views, original - unrepaired, original - decoded, encoded.tolerances)
    steps["Reconstruction"] = views.curves(
        {**signal, "reconstruction": views.by_lead(decoded, absolute=True)}
    )
    error = views.grouped("error", views.by_lead(original - decoded))
    if (original != decoded).any():
        steps["Error"] = error
    if isinstance(error, Picture):
        rows = views.by_lead(decoded - baseline - hum, absolute=not has_baseline)
        inspection.outcome = [
            Step("Decoded", _EXPLANATIONS["Reconstruction"], views.grouped("decoded", rows)),
            Step("Error", _EXPLANATIONS["Error"], replace(error, is_small=True)),
        ]
    inspection.steps += [Step(title, _EXPLANATIONS[title], view) for title, view in steps.items()]
    return inspection


def _repairs(views: _Views, before: Floats, after: Floats, tolerances: Tolerances) -> dict[str, Curves]:
    """`before` and `after` are the errors without and with the repairs."""
    layout = views.block.layout
    width = wave_samples(layout.rate)
    limit = np.array([[tolerances.wave / (layout.leads[row].step_microvolts or 1)] for row in views.chosen])
    limit = np.broadcast_to(limit, before.shape)
    means = {
        "before repairs": uniform_filter1d(before, width, mode="constant"),
        "after repairs": uniform_filter1d(after, width, mode="constant"),
        "+ tolerance": limit,
        "− tolerance": -limit,
    }
    pulses = {"error before repairs": before, "repairs": before - after}
    return {
        title: views.curves({name: views.by_lead(rows) for name, rows in series.items()})
        for title, series in (("Repairs", pulses), ("Error over 20 ms", means))
    }


def _tones(lossy: LossyLeads, shape: tuple[int, ...], is_hum: bool) -> Floats:
    components = np.zeros(shape)
    tones = [tone for tone in lossy.tones if bool(tone.frequency) == is_hum]
    add_tones(components, tones, lossy.coder.segmentation.spacing)
    return lossy.leads(components)


def _templates(views: _Views, lossy: LossyLeads) -> Curves:
    segmentation = lossy.coder.segmentation
    templates = views.by_lead(lossy.leads(lossy.coder.templates()))
    rows = segmentation.segments[segmentation.segments[:, PRECISION] > 0][:6]
    series = {
        lead: {f"class {number + 1}": values[row[START] : row[STOP]] for number, row in enumerate(rows)}
        for lead, values in templates.items()
    }
    return Curves(series, x_label="Samples")

"""No wave runs through another lead, and none leaves the paper without a mark."""

import numpy as np
import pytest
from pypdf import PdfReader

from ecgview import Lead, Record
from ecgview.core.lead_names import STANDARD_LEADS
from ecgview.ui.dialogs.print_view import PrintViewDialog
from ecgview.ui.traces.painter import cut_marks
from tests.synthetic import synthetic_ecg
from tests.ui.test_traces import pixels
from tests.ui.user import click, front, press


def twelve_leads(limb, chest, spike=0):
    """Of these heights in mV; with a `spike`, lead I has one of a single sample at 1 s."""
    record = synthetic_ecg(10, leads=12)
    values = record.physical()
    values *= np.repeat([limb, chest], 6)[:, None] / np.ptp(values, axis=1, keepdims=True)
    values[0, round(record.rate)] += spike
    leads = [Lead(name, 1000) for name in STANDARD_LEADS]
    return Record.from_samples(np.rint(1000 * values).astype(int), record.rate, leads)


def overlapping(geometry):
    values = geometry.record.physical()
    heights = [(strip, strip.y(values[strip.lead])) for strip in geometry.strips]
    return [strip.lead for strip, y in heights if y.min() < strip.top or y.max() > strip.divide]


@pytest.mark.parametrize(("limb", "chest", "gains"), [(1, 2, (10, 10)), (1.5, 5, (10, 5)), (4, 5, (5, 5))])
def test_the_gain_is_halved_only_as_far_as_the_page_needs(load, settle, limb, chest, gains):
    window = load(twelve_leads(limb, chest))
    press("Ctrl+2")
    settle()
    traces = window.workspace.traces
    geometry = traces.canvas.paper_geometry()
    drawn = {strip.lead: strip.scale / traces.paper.pixels_per_mm for strip in geometry.strips}
    assert [drawn[lead] for lead in range(12)] == pytest.approx(np.repeat(gains, 6))
    assert not overlapping(geometry) and traces.canvas.verticalScrollBar().maximum() == 0
    assert ("its own gain" in window.status.scale.text()) == (5 in gains)
    window.commands["may_halve"].trigger()
    geometry = traces.canvas.paper_geometry()
    assert {strip.scale for strip in geometry.strips} == {10 * traces.paper.pixels_per_mm}
    assert not overlapping(geometry) and bool(traces.canvas.verticalScrollBar().maximum()) == (5 in gains)


def test_a_printed_page_labels_each_halved_lead(load, settle, save_as, tmp_path):
    window = load(twelve_leads(1.5, 6))
    save_as(tmp_path / "view.pdf")
    press("Ctrl+Shift+P")
    settle()
    click(front(window, PrintViewDialog).save_button)
    settle()
    (page,) = PdfReader(tmp_path / "view.pdf").pages
    assert " ".join(page.extract_text().split()).count("5 mm/mV") == 6


def test_a_spike_costs_no_gain_and_is_marked_where_it_leaves_the_paper(load, settle):
    window = load(record := twelve_leads(1, 1.5, spike=30))
    press("Ctrl+2", "E")
    settle()
    canvas = window.workspace.traces.canvas
    geometry = canvas.paper_geometry()
    marks = cut_marks(geometry, canvas.loader.buffer)
    assert marks and not any(strip.halvings for strip in geometry.strips)
    assert all(is_top and abs(x - geometry.x(record.rate)) < 8 for x, is_top in marks)
    red, _, blue = pixels(canvas.viewport())[round(geometry.area.top()) + 6, min(marks)[0] - 2][:3]
    assert red - blue > 100

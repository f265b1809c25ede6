"""What the report says, in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from ecgview.beats.rhythm import HOLTER_SECONDS
from ecgview.beats.segments import type_title
from ecgview.codec.settings import Settings
from ecgview.core import captions
from ecgview.core.clock import clock
from ecgview.core.comments import other_comments
from ecgview.core.lead_names import standard_order
from ecgview.core.progress import Progress
from ecgview.core.record import Record
from ecgview.core.tolerances import TITLES, exceeds
from ecgview.errors import InvalidRequest, cause_of
from ecgview.fidelity import Comparison
from ecgview.fidelity.measures import LIMITED, MICROVOLTS
from ecgview.fidelity.pairing import DIFFERENT_PATIENTS
from ecgview.fidelity.wording import (
    PRDN_CLASSES,
    RANKING,
    beat_figures,
    counted,
    describe_windows,
    figure,
    place,
    tolerance_title,
)
from ecgview.report import View, style
from ecgview.report.events import events_section
from ecgview.report.figures import ErrorChart, LeadPage, Strip, page_seconds
from ecgview.report.intervals import intervals_section, intervals_table
from ecgview.report.style import figure_table, paragraph

Section = list[Flowable]  # what stays on one page

_WORST_STRIPS, _TYPE_STRIPS = 3, 2
_SHORT_SECONDS = 12
_MOST_NOTES = 8
_LONGEST_SAID = 700  # letters of statements and comments that the first page has room for
_ZOOM = 4
_VIEW_LEADS, _MOST_VIEW_WIDTHS, _LONGEST_NOTE = 4, 10, 4000


@dataclass(frozen=True)
class Subject:
    """Two aligned records, their comparison, and what is known of the compressed file."""

    original: Record
    other: Record
    comparison: Comparison
    settings: Settings | None
    file_size: int | None
    file_name: str = ""
    views: Sequence[View] = ()

    @property
    def name(self) -> str:
        return self.original.name or "unnamed record"

    @property
    def lead_order(self) -> list[int]:
        return standard_order([lead.name for lead in self.original.leads])


def contents(subject: Subject, *heights: float, progress: Progress) -> list[Flowable]:
    """A short record's extra strips repeat its seconds, so they stay only if pages of `heights` hold them."""
    chosen = list(_strip_rows(subject.comparison).items())
    is_short = subject.original.duration <= _SHORT_SECONDS and not subject.views
    events = []
    if subject.original.duration > HOLTER_SECONDS:
        found = events_section(subject.original, subject.other, subject.comparison.tolerances, progress)
        events.append(_section("The longest pauses and the fastest runs", *found))
    # The enlarged beat is the last to go. The table of types may fill a gap that the chart cannot.
    for extras, types_first in product(range(len(chosen), -1, -1), (False, True)):
        sections = _sections(
            subject, dict(chosen[: max(extras, 1)]), events, enlarge=extras > 0, types_first=types_first
        )
        if not is_short or _fits(sections, heights):
            break
    else:
        sections = _sections(subject, dict(chosen[:1]), events, enlarge=False, types_first=False)
    return [KeepTogether(section) for section in sections]


def _fits(sections: list[Section], heights: Sequence[float]) -> bool:
    rooms = list(heights)
    for section in sections:
        needed = sum(
            part.wrap(style.WIDTH, max(heights))[1] + part.getSpaceBefore() + part.getSpaceAfter()
            for part in section
        )
        if rooms[0] < needed:
            del rooms[0]
            needed -= section[0].getSpaceBefore()  # none is left at the top of a page
        if not rooms or rooms[0] < needed:
            return False
        rooms[0] -= needed
    return True


def _sections(
    subject: Subject, chosen: dict[int, str], events: list[Section], *, enlarge: bool, types_first: bool
) -> list[Section]:
    comparison = subject.comparison
    # Places go by their rank, as in the window and the table of beats.
    ranks = {row: int(np.argmax(comparison.assessment.ranking == row)) + 1 for row in chosen}
    first, *further = (_strip(subject, ranks[row], row, remark) for row, remark in chosen.items())
    marks = {ranks[row]: int(comparison.beats.marks[row]) for row in chosen}
    exact = not len(comparison.assessment.faulty)
    chart = _section("Error over time", ErrorChart(comparison, marks))
    types = _section(
        "By beat type", _types(comparison), paragraph(comparison.assessment.grouping, style.SMALL)
    )
    opening: list[Flowable] = [_facts(subject), Spacer(0, 2.5 * mm), _verdict(subject)]
    sections = [
        [
            paragraph("ECG compression fidelity report", style.TITLE),
            *(reversed(opening) if comparison.patient_differences else opening),
            *intervals_table(comparison.intervals, comparison.assessment.intervals_beyond),
        ],
        _section("A sample of the record" if exact else "The worst place", *first),
        *_leads(subject),
        *((types, chart) if types_first else (chart, types)),
        _section(
            "The median beats, on which the intervals are measured", *intervals_section(comparison.intervals)
        ),
        *events,
        *([_enlarged(subject, next(iter(chosen)))] if enlarge and not exact else []),
        *_all_leads(subject, next(iter(marks.values()))),
        *(_section("" if number else "Further places", *strip) for number, strip in enumerate(further)),
        *_said_in_full(subject.original),
        *(part for number, view in enumerate(subject.views) for part in _view(subject, view, number == 0)),
    ]
    # The method stays with what comes before it, so that no page holds only a few lines of small print.
    sections[-1] += _section("How this was measured", *_method())
    return sections


def _section(heading: str, *parts: Flowable) -> Section:
    return [paragraph(heading, style.HEADING) if heading else Spacer(0, 3 * mm), *parts]


def _facts(subject: Subject) -> Table:
    record, comparison = subject.original, subject.comparison
    span = f"{clock(comparison.seconds(0), 1)} to {clock(comparison.seconds(comparison.length), 1)}"
    size = "not known"
    if subject.file_size:
        ratio = record.raw_bits / (8 * subject.file_size)
        size = f"{subject.file_size:,} bytes, compression ratio {ratio:.1f}"
    if subject.file_name:
        name = style.drawable(subject.file_name, 80)
        size = f"{name}: {size}" if subject.file_size else name
    facts = [
        ("Record", subject.name, "Settings", str(subject.settings or "not known")),
        ("Signal", f"{counted(len(record.leads), 'lead')} at {record.rate:g} Hz", "File", size),
        ("Compared", span, "Tolerances", str(comparison.tolerances)),
    ]
    styles = (style.SMALL, style.BODY) * 2
    cells = [[paragraph(text, look, 160) for text, look in zip(row, styles, strict=True)] for row in facts]
    commands: list[tuple[object, ...]] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((side, (0, 0), (-1, -1), 0.8) for side in ("LEFTPADDING", "TOPPADDING", "BOTTOMPADDING")),
        *(("TOPPADDING", (column, 0), (column, -1), 2.1) for column in (0, 2)),
    ]
    above = [("Patient", captions.page_heading(record))]
    if comparison.patient_differences:
        above.append(
            ("Compared with", captions.SEPARATOR.join(captions.patient_facts(subject.other.patient)))
        )
    below: list[tuple[str, str]] = []
    for title, (lines, fits) in _said(record).items():
        text = " · ".join(lines) if fits else f"In full further on, under “{title}”."
        (below if title == "Comments" else above).append((title, text))
    if record.losses:
        below.append(("Earlier loss", "; ".join(record.losses.steps)))
    rows = [
        [paragraph(title, style.SMALL), paragraph(text, style.BODY, 1000)] for title, text in (*above, *below)
    ]
    rows[0][1] = paragraph(above[0][1], style.STRONG, 1000)
    rows[len(above) : len(above)] = cells
    commands += [("SPAN", (1, number), (-1, number)) for number, row in enumerate(rows) if len(row) == 2]
    return Table(rows, [width * mm for width in (20, 64, 16, 80)], style=commands)


def _said(record: Record) -> dict[str, tuple[list[str], bool]]:
    """The statements and the comments by their titles, and whether the first page holds each."""
    said, room = {}, _LONGEST_SAID
    for title, texts in (
        (captions.statements_title(record), record.statements),
        ("Comments", other_comments(record)),
    ):
        if lines := [style.drawable(text.strip(), None) for text in texts if text.strip()]:
            length = len(" · ".join(lines))
            said[title] = lines, length <= room
            room -= length if length <= room else 0
    return said


def _said_in_full(record: Record) -> list[Section]:
    return [
        _section(title, *(paragraph(line, longest=None) for line in lines))
        for title, (lines, fits) in _said(record).items()
        if not fits
    ]


def _verdict(subject: Subject) -> Table:
    comparison = subject.comparison
    verdict, (_, counts, detector, *_) = comparison.verdict, comparison.findings()
    notes = list(dict.fromkeys(map(cause_of, [*comparison.notes, *subject.original.warnings])))
    notes = [note for note in notes if DIFFERENT_PATIENTS not in note]  # the verdict has said it
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [f"and {len(notes) - _MOST_NOTES + 1} more"]
    lines = [paragraph(verdict.headline + (":" if verdict.reason else "."), style.VERDICT)]
    if verdict.reason:
        lines.append(paragraph(f"{verdict.reason}.", style.STRONG))
    lines += [paragraph(counts), paragraph(detector)]
    lines += [paragraph(f"Note: {note}", style.ALERT, 300) for note in notes]
    warns = comparison.verdict.is_warning
    colour, tint = (style.WARNING, style.WARNING_TINT) if warns else (style.ACCENT, style.ACCENT_TINT)
    commands = [
        ("BACKGROUND", (0, 0), (0, 0), tint),
        ("LINEBEFORE", (0, 0), (0, 0), 2.5, colour, 0),
        *((side, (0, 0), (0, 0), 5) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    return Table([[lines]], [style.WIDTH], style=commands)


def _strip_rows(comparison: Comparison) -> dict[int, str]:
    """The worst rows that do not share a strip, then the worst of each type that is not among them."""
    table, faulty = comparison.beats, comparison.assessment.faulty
    chosen: dict[int, str] = {}
    apart = faulty
    while len(apart) and len(chosen) < _WORST_STRIPS:
        chosen[int(apart[0])] = ""
        apart = apart[
            np.abs(table.marks[apart] - table.marks[apart[0]]) > page_seconds() / 2 * comparison.rate
        ]
    shown = {table.type_of(row) for row in chosen}
    worst = [summary.worst_row for summary in comparison.assessment.by_type() if summary.type not in shown]
    for row in faulty[np.isin(faulty, worst)][:_TYPE_STRIPS]:
        chosen[int(row)] = ", the worst of its type"
    return chosen or {0: ""}


def _strip(subject: Subject, rank: int, row: int, remark: str) -> list[Flowable]:
    comparison = subject.comparison
    lead = comparison.assessment.fault(row).lead
    kind = type_title(comparison.beats.type_of(row))
    return [
        paragraph(f"#{rank} at {place(comparison.assessment, row)}", style.STRONG),
        paragraph(f"Type: {kind}{remark}. {beat_figures(comparison.assessment, row, lead)}", style.SMALL),
        Strip(subject.original, subject.other, comparison, row, lead),
    ]


def _enlarged(subject: Subject, row: int) -> Section:
    lead = subject.comparison.assessment.fault(row).lead
    return _section(
        "The worst place, enlarged",
        Strip(subject.original, subject.other, subject.comparison, row, lead, _ZOOM),
    )


def _leads(subject: Subject) -> list[Section]:
    comparison, limits = subject.comparison, subject.comparison.tolerances
    peaks, levels = comparison.assessment.largest_changes()
    rows = [["Lead", *map(tolerance_title, TITLES), "Unit", "PRDN %", "PRD %", "WEDD %", "Class of PRDN"]]
    marked, reasons = set(), []
    for index in subject.lead_order:
        lead = comparison.leads[index]
        is_voltage = lead.unit == MICROVOLTS
        errors = (lead.max_error, lead.wave_error, levels[index], peaks[index], lead.rms)
        for column, (name, error) in enumerate(zip(TITLES, errors, strict=True), 1):
            if is_voltage and exceeds(error, getattr(limits, name)):
                marked.add((column, len(rows)))
        sizes = [figure(error, 1 if is_voltage else 3) for error in errors]
        if lead.lost_samples:
            sizes[0] = "LOST"
            marked.add((1, len(rows)))
        percents = (figure(value, 2) for value in (lead.prdn, lead.prd, lead.wedd))
        rows.append([lead.name, *sizes, lead.unit, *percents, lead.quality])
        if lead.reason:
            reasons.append(paragraph(f"Lead {style.drawable(lead.name, 80)}: {lead.reason}.", style.ALERT))
    table = figure_table(rows, (20, 14, 18, 15, 17, 13, 16, 13, 13, 14, 27), (0, 6, 10), marked)
    key = "The first four figures are the largest anywhere in the lead. Figures in bold exceed a tolerance."
    return [_section("Each lead", table, paragraph(key, style.SMALL)), *([each] for each in reasons)]


def _types(comparison: Comparison) -> Table:
    limits, marked = comparison.tolerances, set()
    titles = (f"{tolerance_title(name)} µV" for name in LIMITED)
    rows = [["Type", "Count", "Beyond", *titles, "Median PRDN %"]]
    for each in comparison.assessment.by_type():
        errors = (each.max_error, each.wave_error, each.st_change, each.qrs_peak_change)
        beyond = [exceeds(error, getattr(limits, name)) for name, error in zip(LIMITED, errors, strict=True)]
        marked |= {
            (column, len(rows)) for column, flag in enumerate([each.beyond_tolerance, *beyond], 2) if flag
        }
        sizes = (figure(value, 1) for value in (*errors, each.median_prdn))
        rows.append([type_title(each.type), f"{each.count:,}", f"{each.beyond_tolerance:,}", *sizes])
    return figure_table(rows, (48, 15, 15, 18, 22, 19, 21, 22), (0,), marked)


def _all_leads(subject: Subject, mark: int) -> list[Section]:
    voltages = [index for index in subject.lead_order if subject.original.leads[index].step_microvolts]
    if len(voltages) < 2:
        return []
    shown = voltages[: LeadPage.MOST_LEADS]
    scope = "All leads" if len(shown) == len(subject.original.leads) else f"{len(shown)} of the leads"
    heading = f"{scope} at {clock(subject.comparison.seconds(mark), 1)}, the moment of the first strip"
    return [_section(heading, LeadPage.around(subject.original, subject.other, mark, shown))]


def _view(subject: Subject, view: View, is_first: bool) -> list[Section]:
    """A few leads and a page's width at a time. A lead that is no voltage has its own scale."""
    record, seconds = subject.original, subject.comparison.seconds
    start, stop = max(view.start, 0), min(view.stop, record.length)
    leads = [record.lead_index(lead) for lead in view.leads]
    if not (start < stop and leads and view.speed > 0 and view.gain > 0):
        raise InvalidRequest("a view for the report needs some samples and leads, and a scale above zero")
    voltages = [lead for lead in leads if record.leads[lead].step_microvolts]
    groups = [voltages[first : first + _VIEW_LEADS] for first in range(0, len(voltages), _VIEW_LEADS)]
    groups += [[lead] for lead in leads if lead not in voltages]
    width = max(int(page_seconds(view.speed) * record.rate), 1)
    end = min(stop, start + _MOST_VIEW_WIDTHS * width)
    title = f"{clock(seconds(start), 1)} to {clock(seconds(stop), 1)}"
    if end < stop:
        title += f", printed as far as {clock(seconds(end), 1)}"
    first, *rest = (
        LeadPage(
            record,
            subject.other,
            (low, min(low + width, end)),
            [[each] for each in group],
            view.speed,
            view.gain,
        )
        for low in range(start, end, width)
        for group in groups
    )
    note = [paragraph(line, longest=_LONGEST_NOTE) for line in view.note.splitlines()]
    heading = "Views that you added" if is_first else ""
    return [
        _section(heading, paragraph(title, style.STRONG), *note, Spacer(0, mm), first),
        *([each] for each in rest),
    ]


def _method() -> list[Flowable]:
    lines = (
        "Times count from the start of the recording. A change is the reconstruction less the original; a "
        "peak that shrinks is negative. The calibration pulse is 1 mV. Over each strip, the bracket is the "
        "beat, and the three bars are its PR, QRS and ST windows.",
        " ".join(describe_windows()),
        "PRD is the error's RMS over the signal's; PRDN removes the signal's mean first; WEDD weights each "
        f"wavelet band by its energy. {PRDN_CLASSES} {RANKING}",
    )
    return [paragraph(line, style.SMALL, 1000) for line in lines]

"""The pages: their size, and what stands at the head and foot of each."""

import datetime as dt
from pathlib import Path

import numpy as np
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Frame, PageTemplate, Paragraph

from ecgview import __version__
from ecgview.core.atomic import atomic_output
from ecgview.core.captions import SEPARATOR, page_heading
from ecgview.core.progress import Progress
from ecgview.report import style
from ecgview.report.paper import Sheet
from ecgview.report.sections import Subject, contents

_TOP, _BOTTOM = 15 * mm, 20 * mm
_SIGNATURE_ROOM, _PAGE_NUMBER_ROOM = 11 * mm, 20 * mm
_RULER = 50  # mm
_DISCLAIMER = (
    "ecgview is not a certified medical device. The tolerances are the user's own, and certify nothing."
)


class _CountingCanvas(Canvas):
    """Every page refers to a form that is filled in at the end, when the number of pages is known."""

    def save(self) -> None:
        self.beginForm("pages")
        Sheet(self).label(0, 1, str(self.getPageNumber() - 1))
        self.endForm()
        self.setViewerPreference("PrintScaling", "None")  # a viewer would otherwise shrink it to fit
        super().save()


def write_document(
    subject: Subject, path: Path, paper_mm: tuple[float, float], *, overwrite: bool, progress: Progress
) -> None:
    width, height = (side * mm for side in paper_mm)
    left = (width - style.WIDTH) / 2
    made = f"Made on {dt.datetime.now():%Y-%m-%d %H:%M} by ecgview {__version__}"
    heading = _heading(subject)
    top = height - _TOP - heading.height + style.SMALL.leading

    def decorate(canvas: Canvas, _: BaseDocTemplate) -> None:
        canvas.saveState()
        canvas.translate(left, 0)
        heading.drawOn(canvas, 0, top + 2.1 * mm)
        _draw_margins(canvas, made, (height - _TOP) / mm)
        canvas.restoreState()

    def page(name: str, bottom: float) -> PageTemplate:
        frame = Frame(left, bottom, style.WIDTH, top - bottom, 0, 0, 0, 0)
        return PageTemplate(name, [frame], onPage=decorate, autoNextPageTemplate="later")

    flowables = contents(subject, top - _BOTTOM - _SIGNATURE_ROOM, top - _BOTTOM, progress=progress)
    with (
        atomic_output(path, overwrite=overwrite, inputs=subject.comparison.files) as scratch,
        scratch.open("wb") as out,
    ):
        BaseDocTemplate(
            out,
            pagesize=(width, height),
            pageTemplates=[page("first", _BOTTOM + _SIGNATURE_ROOM), page("later", _BOTTOM)],
            title="ECG compression fidelity report: " + "".join(filter(str.isprintable, subject.name)),
            author="",
            subject="",
            creator=f"ecgview {__version__}",
            initialFontName=style.REGULAR,
        ).build(flowables, canvasmaker=_CountingCanvas)


def _heading(subject: Subject) -> Paragraph:
    """The patient and the record, on as many lines as they take."""
    parts = (style.drawable(page_heading(subject.original), 1000), style.drawable(subject.name, 80))
    heading = style.paragraph(SEPARATOR.join(parts), style.PAGE_HEAD, 1100)
    heading.wrap(style.WIDTH - _PAGE_NUMBER_ROOM, _TOP)
    return heading


def _draw_margins(canvas: Canvas, made: str, top: float) -> None:
    right = style.WIDTH / mm
    canvas.saveState()
    canvas.translate(style.WIDTH - 2.5 * mm, (top + 2) * mm)
    canvas.doForm("pages")
    canvas.restoreState()
    sheet = Sheet(canvas)
    sheet.label(right - 3.2, top + 3, f"Page {canvas.getPageNumber()} of", anchor=1)
    sheet.label(0, 14, _DISCLAIMER, style.INK)
    sheet.label(0, 10.5, made)
    if canvas.getPageNumber() == 1:
        for title, start, stop in (("Reviewed by", 0, 68), ("Signature", 74, 140), ("Date", 146, right)):
            sheet.lines([(start + 1 + sheet.label(start, 21, title), 21, stop, 21)], style.MUTED, 0.12)
    ticks = [(x, 14, x, 15.5) for x in np.arange(right - _RULER, right + 1, 10)]
    sheet.lines([(right - _RULER, 14, right, 14), *ticks], style.INK, 0.2)
    sheet.label(right, 10.5, f"Printed at 100%, this ruler is {_RULER} mm long", anchor=1)

"""Fonts, colours, and text that stays text."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph, Table

WIDTH = 180 * mm  # of the page's contents, on either paper

INK, MUTED, RULE = HexColor("#15191e"), HexColor("#56616d"), HexColor("#c9cfd6")
WARNING, WARNING_TINT = HexColor("#a33500"), HexColor("#fdeedd")
ACCENT, ACCENT_TINT = HexColor("#0b6cb0"), HexColor("#e8f1f9")
FINE_GRID, BOLD_GRID = HexColor("#f7dedb"), HexColor("#e9b0aa")
# As in the window. The blue is broad and pale, so that the thin black over it shows in black and white too.
ORIGINAL, RECONSTRUCTION, RESIDUAL = HexColor("#000000"), HexColor("#62aee6"), HexColor("#b84a00")
ORIGINAL_WIDTH, RECONSTRUCTION_WIDTH = 0.14, 0.55  # in mm


def _registered(name: str) -> str:
    """ReportLab's own fonts are Latin only, so DejaVu is shipped, with its licence beside it."""
    file = Path(__file__).with_name("fonts") / f"{name}.ttf"
    pdfmetrics.registerFont(TTFont(name, str(file)))
    return name


REGULAR, BOLD = _registered("DejaVuSans"), _registered("DejaVuSans-Bold")
SIZE, SMALL_SIZE = 7.8, 6.5

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=SIZE, leading=10.8, textColor=INK)
SMALL = ParagraphStyle("small", BODY, fontSize=SMALL_SIZE, leading=9, textColor=MUTED)
PAGE_HEAD = ParagraphStyle("page head", SMALL, textColor=INK)
ALERT = ParagraphStyle("alert", BODY, textColor=WARNING)
STRONG = ParagraphStyle("strong", BODY, fontName=BOLD)
VERDICT = ParagraphStyle("verdict", STRONG, fontSize=10.5, leading=14, spaceAfter=2)
HEADING = ParagraphStyle("heading", STRONG, fontSize=9.5, leading=12, spaceBefore=9, spaceAfter=3)
TITLE = ParagraphStyle("title", STRONG, fontSize=16, leading=20, spaceAfter=5)

_DRAWABLE = set.intersection(*(set(pdfmetrics.getFont(name).face.charToGlyph) for name in (REGULAR, BOLD)))


def drawable(text: str, longest: int | None = 400) -> str:
    """A letter that the font lacks, or that would run the wrong way, becomes its code point, not a blank."""

    def shown(letter: str) -> str:
        if not letter.isprintable():
            return " "
        usable = ord(letter) in _DRAWABLE and unicodedata.bidirectional(letter) not in ("R", "AL")
        return letter if usable else f"[U+{ord(letter):04X}]"

    text = "".join(map(shown, unicodedata.normalize("NFC", text)))
    return text if longest is None or len(text) <= longest else text[: longest - 1] + "…"


def fitted(text: str, width: float, font: str = REGULAR, size: float = SIZE) -> str:
    """`drawable`, cut to a width in points."""
    text = drawable(text)
    while len(text) > 1 and pdfmetrics.stringWidth(text, font, size) > width:
        text = text[:-2] + "…"
    return text


def paragraph(text: str, style: ParagraphStyle = BODY, longest: int | None = 600) -> Paragraph:
    return Paragraph(escape(drawable(text, longest)), style)


def figure_table(
    rows: Sequence[Sequence[str]],
    widths: Sequence[float],
    text_columns: Sequence[int],
    marked: set[tuple[int, int]],
) -> Table:
    """A heading row, then figures. `widths` are in mm; `marked` cells, (column, row), exceed a tolerance."""
    cells, sizes = [list(row) for row in rows[1:]], {}
    for number, row in enumerate(cells, 1):
        for column, (text, width) in enumerate(zip(row, widths, strict=True)):
            room, font = width * mm - 6, BOLD if (column, number) in marked else REGULAR
            if column in text_columns:
                row[column] = fitted(text, room, font)
            elif text:  # a number is set smaller, never cut
                sizes[column, number] = SIZE * min(room / pdfmetrics.stringWidth(text, font, SIZE), 1)
    commands: list[tuple[object, ...]] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, SIZE, 9),
        ("FONT", (0, 0), (-1, 0), REGULAR, SMALL_SIZE, 8),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("TEXTCOLOR", (0, 0), (-1, 0), MUTED),
        ("ALIGN", (0, 0), (-1, -1), "RIGHT"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, MUTED),
        ("LINEBELOW", (0, 1), (-1, -1), 0.25, RULE),
        *((side, (0, 0), (-1, -1), 1.1) for side in ("TOPPADDING", "BOTTOMPADDING")),
        *((side, (0, 0), (-1, -1), 3) for side in ("LEFTPADDING", "RIGHTPADDING")),
        *(("ALIGN", (column, 0), (column, -1), "LEFT") for column in text_columns),
        *(("LEFTPADDING", (column, 0), (column, -1), 14) for column in text_columns if column),
    ]
    for cell in sorted(marked):
        commands += [("FONT", cell, cell, BOLD, SIZE, 9), ("TEXTCOLOR", cell, cell, WARNING)]
    commands += [("FONTSIZE", cell, cell, size) for cell, size in sizes.items() if size < SIZE]
    return Table(
        [rows[0], *cells], [width * mm for width in widths], style=commands, repeatRows=1, spaceAfter=2.5
    )

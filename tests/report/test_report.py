import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from reportlab.pdfbase.pdfmetrics import stringWidth

from ecgview import MISSING, Annotation, Lead, Record, Settings, compress, decompress, read
from ecgview.errors import Cancelled, InvalidRequest, UnwritableFile
from ecgview.report import View, style, write_report
from tests.fidelity import faults
from tests.synthetic import synthetic_ecg, timed_ecg

MM = 25.4 / 72


def strokes(page):
    """Each line drawn on the page, as points in millimetres of the paper, by its colour."""
    found, colour = defaultdict(list), [None]

    def visit(operator, operands, matrix, _):
        if operator == b"RG":
            colour[0] = "0x" + bytes(round(255 * value) for value in operands).hex()
        elif operator in (b"m", b"l"):
            if operator == b"m":
                found[colour[0]].append([])
            x, y = map(float, operands)
            found[colour[0]][-1].append((MM * (matrix[0] * x + matrix[4]), MM * (matrix[3] * y + matrix[5])))

    page.extract_text(visitor_operand_before=visit)
    return lambda wanted: [np.array(line) for line in found[wanted.hexval()]]


def text_of(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def square_wave(millivolts, rate=500, leads=1):
    """One cycle a second, with a beat on each rise; the copy is 100 µV off at one sample."""
    wave = (np.arange(20 * rate) % rate < rate // 2) * round(1000 * millivolts)
    marks = tuple(Annotation(second * rate, "N") for second in range(1, 20))
    names = [Lead(f"V{number}", 1000) for number in range(leads)]
    record = Record.from_samples([wave] * leads, rate, names, annotations=marks)
    return record, faults.with_value(record, 0, round(10.6 * rate), 100)


@pytest.fixture
def strips_only(monkeypatch):
    """The median beats have paper and a scale of their own, and a test of their own."""
    monkeypatch.setattr("ecgview.report.sections.intervals_section", lambda intervals: [])


def wave_size(trace):
    """The height and period of a drawn square wave."""
    height = np.ptp(trace[:, 1])
    rises = trace[1:, 0][np.diff(trace[:, 1]) > height / 2]
    return height, np.diff(rises).mean()


@pytest.mark.parametrize(("paper", "size"), [("A4", (210, 297)), ("Letter", (215.9, 279.4))])
def test_the_strip_prints_at_true_scale(tmp_path, strips_only, paper, size):
    write_report(*square_wave(2), tmp_path / "r.pdf", paper=paper)
    reader = PdfReader(tmp_path / "r.pdf")
    page = reader.pages[0]
    lines = strokes(page)
    assert (MM * page.mediabox.width, MM * page.mediabox.height) == pytest.approx(size, abs=0.01)
    for colour in (style.ORIGINAL, style.RECONSTRUCTION):
        assert wave_size(lines(colour)[0]) == pytest.approx((20, 25), abs=0.005)
    for colour, pitch in ((style.FINE_GRID, 1), (style.BOLD_GRID, 5)):
        for axis in (0, 1):
            places = sorted(line[0, axis] for line in lines(colour) if line[0, axis] == line[1, axis])
            assert len(places) > 4 and np.diff(places) == pytest.approx(pitch, abs=0.002)
    pulse = next(line for line in lines(style.INK) if len(line) == 6)
    assert pulse[3] - pulse[1] == pytest.approx((5, 10), abs=0.002)
    assert np.ptp(lines(style.INK)[0][:, 0]) == pytest.approx(50, abs=0.002)  # the ruler
    assert np.ptp(lines(style.RESIDUAL)[0][:, 1]) == pytest.approx(0.1 * 10 * 5, abs=0.002)
    assert "25 mm/s, 10 mm/mV" in text_of(tmp_path / "r.pdf")[0] and "×5" in text_of(tmp_path / "r.pdf")[0]
    assert reader.viewer_preferences.print_scaling == "/None" and not page.images


def test_every_strip_has_the_scale_that_it_states(tmp_path, strips_only):
    write_report(*square_wave(8, rate=360, leads=2), tmp_path / "r.pdf")
    traces = [
        line
        for page in PdfReader(tmp_path / "r.pdf").pages
        for line in strokes(page)(style.ORIGINAL)
        if len(line) > 2
    ]
    stated = re.findall(r"(\d+) mm/s, ([\d.]+) mm/mV", " ".join(text_of(tmp_path / "r.pdf")))
    assert stated == [("25", "5"), ("100", "5"), ("25", "5")]
    for trace, (speed, gain) in zip(traces, [*stated, stated[-1]], strict=True):
        assert np.ptp(trace[:, 1]) == pytest.approx(8 * float(gain), abs=0.005)
        assert np.diff(trace[:, 0]).mean() * 360 == pytest.approx(float(speed), abs=0.005)


def test_the_first_page_is_the_one_to_file(tmp_path):
    record = synthetic_ecg(60, leads=12)
    other = faults.with_st_shift(record, 30, 3, 100)
    found = write_report(
        record,
        other,
        tmp_path / "r.pdf",
        settings=Settings("spiht3d", cr=16),
        file_size=24300,
        file_name="a.ecgz",
        paper="Letter",
    )
    pages = text_of(tmp_path / "r.pdf")
    for expected in (
        "synthetic", "spiht3d, CR 16", "a.ecgz: 24,300 bytes, compression ratio 16.0",
        "lead V2: ST level +100 µV", "V2 100.0 100.0 100.0 0.0", f"µV {found.leads[3].prdn:.2f}",
        "X11 0.0", "PR ms QRS ms QT ms", "Beyond your tolerances: 1 of", "Signature",
    ):  # fmt: skip
        assert expected in pages[0]
    assert all("not a certified medical device" in page for page in pages)
    assert "J + 60 ms" in pages[-1] and "V ventricular premature" in " ".join(pages)
    assert "Error over time" in " ".join(pages)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize(("leads", "steps"), [(1, 0), (2, 3), (12, 3), (12, 40), (15, 3)])
def test_no_page_holds_only_small_print(tmp_path, paper, leads, steps):
    record = synthetic_ecg(10, rate=125, leads=leads)
    write_report(record, faults.with_noise(record, steps), tmp_path / "r.pdf", paper=paper)
    pages = text_of(tmp_path / "r.pdf")
    assert "How this was measured" in pages[-1] and re.search("mm/s|By beat type", pages[-1])


def test_the_table_of_types_fills_a_gap_that_would_cost_a_third_page(tmp_path, shared):
    record = read(shared / "formats" / "cardiosoft" / "rest02.xml")
    settings = Settings("spiht3d", cr=16, ordering="cmeans")
    other = decompress(compress(record, settings))
    write_report(record, other, tmp_path / "r.pdf", settings=settings, paper="Letter")
    assert len(text_of(tmp_path / "r.pdf")) == 2


def test_an_added_view_prints_whole_at_its_own_scale_under_its_note(tmp_path):
    record, other = square_wave(1)
    write_report(record, other, tmp_path / "r.pdf", views=[View(500, 3000, [0], "<b>Look</b>\nhere", 50, 20)])
    text = " ".join(text_of(tmp_path / "r.pdf"))
    assert "Views that you added 0:01.0 to 0:06.0 <b>Look</b> here" in text
    assert re.findall(r"from (\S+), 50 mm/s, 20 mm/mV", text) == ["0:01.0", "0:04.4"]
    traces = [line for page in PdfReader(tmp_path / "r.pdf").pages for line in strokes(page)(style.ORIGINAL)]
    first, second = [line for line in traces if len(line) > 2][-2:]
    assert len(first) + len(second) == 2500 and wave_size(first) == pytest.approx((20, 50), abs=0.005)
    with pytest.raises(InvalidRequest, match="needs some samples"):
        write_report(record, other, tmp_path / "s.pdf", views=[View(10**6, 10**7, [0])])


def test_a_number_too_wide_for_its_column_is_set_smaller_and_not_cut():
    table = style.figure_table([["Lead", "Count"], ["I", "123,456,789"]], (10, 10), (0,), set())
    assert table._cellvalues[1][1] == "123,456,789"
    assert stringWidth("123,456,789", style.REGULAR, table._cellStyles[1][1].fontsize) < 10 / MM


def test_lost_samples_are_said_loudly_and_never_drawn(tmp_path):
    record = synthetic_ecg(20, leads=1)
    write_report(record, faults.with_value(record, 0, slice(3600, 3960), MISSING), tmp_path / "r.pdf")
    assert "Samples are LOST" in text_of(tmp_path / "r.pdf")[0]
    before, after = strokes(PdfReader(tmp_path / "r.pdf").pages[0])(style.RECONSTRUCTION)[:2]
    assert after[0, 0] - before[-1, 0] == pytest.approx(25, abs=0.1)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("<b>x</b> &amp; <img src='y'/>", "<b>x</b> &amp; <img src='y'/>"),
        ("Müller Иванов Ωμέγα", "Müller Иванов Ωμέγα"),
        ("心\x00\n\udc80ש", "[U+5FC3] [U+05E9]"),
        ("w" * 5000, "w" * 20),
    ],
    ids=["markup", "scripts", "undrawable", "long"],
)
def test_names_stay_text(tmp_path, name, shown):
    record = synthetic_ecg(10)
    leads = (replace(record.leads[0], name=name), Lead(name + "2", unit=name))
    record = replace(record, name=name, comments=(name,) * 50, warnings=(name,) * 50, leads=leads)
    write_report(record, faults.with_noise(record), tmp_path / "é r.pdf")
    assert shown in text_of(tmp_path / "é r.pdf")[0]


@pytest.mark.parametrize(
    "record",
    [
        Record.from_samples([3], 360, [Lead("I")]),
        Record.from_samples([[MISSING] * 900] * 2, 360, [Lead("I"), Lead("II")]),
        Record.from_samples([0] * 900, 0.1, [Lead("T", unit="°C")]),
        Record.from_samples([[-(2**30), 2**30] * 900] * 2, 360, [Lead("I", 0.001), Lead("II")]),
        synthetic_ecg(3, rate=125, leads=80),
    ],
    ids=["one sample", "all missing", "no voltage", "huge", "80 leads"],
)
@pytest.mark.parametrize("error", [0, 9])
def test_awkward_records_stay_on_the_page(tmp_path, record, error):
    x = record.samples()
    write_report(
        record, faults.with_samples(record, np.where(x == MISSING, x, x + error)), tmp_path / "r.pdf"
    )
    assert record.leads[-1].name in " ".join(text_of(tmp_path / "r.pdf")).split()
    for page in PdfReader(tmp_path / "r.pdf").pages:
        lines = strokes(page)
        for line in lines(style.ORIGINAL) + lines(style.RESIDUAL) + lines(style.INK):
            assert ((line > 10) & (line < (200, 287))).all()


def test_a_refusal_or_a_cancel_leaves_the_old_file(tmp_path):
    record, path = synthetic_ecg(5), tmp_path / "r.pdf"
    path.write_bytes(b"old")

    def cancel(share):
        raise Cancelled

    with pytest.raises(UnwritableFile, match="exists"):
        write_report(record, record, path)
    with pytest.raises(InvalidRequest, match="A4 or Letter"):
        write_report(record, record, path, paper="A3", overwrite=True)
    with pytest.raises(Cancelled):
        write_report(record, record, path, overwrite=True, progress=cancel)
    with pytest.raises(UnwritableFile):
        write_report(record, record, tmp_path / "no folder" / "r.pdf")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


def test_it_needs_no_qt():
    check = "import sys, ecgview.report.document; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_intervals_are_printed_and_their_marks_stand_at_true_scale(tmp_path):
    intervals = write_report(timed_ecg(), timed_ecg(pr=None, qt=460), tmp_path / "r.pdf").intervals
    pages = text_of(tmp_path / "r.pdf")
    page, text = next(each for each in enumerate(pages) if "The median beats" in each[1])
    for title, one in (("Original", intervals.original), ("Reconstruction", intervals.other)):
        assert f"{title} {one.heart_rate:.1f} {one.pr or '–'} {one.qrs} {one.qt} {one.qtc}" in pages[0]
    assert "Reconstruction. No PR: " in text and "50 mm/s" in text
    bold = []
    PdfReader(tmp_path / "r.pdf").pages[0].extract_text(
        visitor_text=lambda words, _, __, font, ___: bold.extend(words.split() * ("Bold" in str(font)))
    )
    assert str(intervals.other.qt) in bold and str(intervals.other.qrs) not in bold
    lines = strokes(PdfReader(tmp_path / "r.pdf").pages[page])(style.RESIDUAL)
    marks = [line[0, 0] for line in lines if np.ptp(line[:, 1]) > 20]
    assert len(marks) == 4 + 3
    assert marks[3] - marks[1] == pytest.approx(50 * intervals.original.qt / 1000, abs=0.02)
    assert marks[6] - marks[4] == pytest.approx(50 * intervals.other.qt / 1000, abs=0.02)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_resting_ecg_takes_two_pages(tmp_path, paper):
    record = synthetic_ecg(10, leads=12)
    write_report(record, faults.with_st_shift(record, 3, 3, 100), tmp_path / "r.pdf", paper=paper)
    pages = text_of(tmp_path / "r.pdf")
    assert len(pages) == 2 and "QTc ms" in " ".join(pages)

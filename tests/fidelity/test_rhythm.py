from dataclasses import replace

import numpy as np
import pytest

from ecgview import MISSING, Annotation, Record
from ecgview.beats.rhythm import annotated_episodes, annotation_name, find_rhythm
from ecgview.core.clock import read_clock
from tests.synthetic import eventful_ecg


@pytest.mark.parametrize("annotated", [True, False])
def test_the_pause_the_run_and_the_rate_are_found(annotated):
    record = eventful_ecg()
    rhythm = find_rhythm(record if annotated else replace(record, annotations=()))
    pause, run = rhythm.longest_pauses()[0], rhythm.fastest_runs()[0]
    assert (pause.start / record.rate, pause.title) == (pytest.approx(100, abs=0.05), "4.00 s")
    assert 200 <= run.start / record.rate + 0.05 < 205 and run.title == "120/min, 11 beats"
    assert rhythm.long_pauses_text() == "1 pause over 3 s" and (
        run.stop - run.start
    ) / record.rate == pytest.approx(5, abs=0.05)
    rates = rhythm.heart_rates(record.length, 64)  # 5 s each
    assert rates[[3, 20, 40]] == pytest.approx([60, 24, 120], abs=1)


def test_a_gap_or_annotated_flutter_is_no_pause():
    record = eventful_ecg()
    samples = record.samples()
    samples[:, 101 * 200 : 103 * 200] = MISSING
    flutter = (*record.annotations, Annotation(102 * 200, "!"))
    for each in (Record.from_samples(samples, 200, record.leads), replace(record, annotations=flutter)):
        assert float(find_rhythm(each).longest_pauses()[0].title.split()[0]) < 1.1


def test_a_flat_record_has_no_rate_and_no_events():
    rhythm = find_rhythm(Record.from_physical([np.zeros(2000)], 200, "II"))
    assert (
        np.isnan(rhythm.heart_rates(2000, 4)).all() and rhythm.longest_pauses() == rhythm.fastest_runs() == []
    )


def test_annotations_have_names_and_a_rhythm_lasts_until_the_next():
    episodes = [(each.start, each.stop, each.title) for each in annotated_episodes(eventful_ecg())]
    assert episodes[1] == (200 * 200, 205 * 200, "ventricular tachycardia") and episodes[2][1] == 320 * 200
    marks = (
        Annotation(0, "~"),
        Annotation(0, "+", "(XYZ"),
        Annotation(0, '"', "(dizzy)"),
        Annotation(0, "§"),
    )
    assert list(map(annotation_name, marks)) == ["signal quality change", "XYZ", "(dizzy)", "§"]


def test_typed_times():
    assert list(map(read_clock, ("247", " 4:07,5", "13:04:07", "90:00"))) == [247, 247.5, 47047, 5400]
    assert set(map(read_clock, ("", "4:77", "-3", "1:2:3:4", "nan", "1e3"))) == {None}

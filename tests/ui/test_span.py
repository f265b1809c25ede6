"""Choosing the span that is coded."""

import shlex
from pathlib import Path

import pytest
from PySide6.QtGui import QGuiApplication

from ecgview import compress, read
from ecgview.__main__ import main
from ecgview.ui.dialogs.span import SpanDialog
from ecgview.ui.opener import ToOpen
from tests.ui.user import click, front


def ask(window):
    window.commands["span"].trigger()
    return front(window, SpanDialog)


def test_figures_export_and_command_are_all_of_the_chosen_span(
    load, settle, state, record_file, tmp_path, monkeypatch
):
    window = load(record_file)
    state.select_lead(1)
    window.sidebar.controls.target.slider.setValue(5)
    dialog = ask(window)
    dialog.start.setText("0:10")
    dialog.duration.setText("20.5")
    click(dialog.accept_button)
    settle()
    expected = compress(read(record_file).select(start=10, duration=20.5), state.settings)
    assert state.result.size == len(expected) and state.lead == 1 and state.has_chosen_settings
    assert state.span_text(state.result.decoded) == "chosen span, 0:10 to 0:30"
    window.exporter.export(tmp_path / "span.ecgz", state.settings, checked=True)
    settle()
    assert (tmp_path / "span.ecgz").read_bytes() == expected
    window.commands["copy command"].trigger()
    monkeypatch.chdir(tmp_path)
    words = shlex.split(QGuiApplication.clipboard().text().replace("\\", "/"))
    assert main(words[1:]) == 0 and Path(words[words.index("-o") + 1]).read_bytes() == expected

    dialog = ask(window)
    assert (dialog.start.text(), dialog.duration.text()) == ("0:10", "0:20.5")
    click(dialog.everything)
    click(dialog.accept_button)
    settle()
    assert (state.record.duration, state.source.title, state.source.uncut) == (40, "rec.hea", None)


@pytest.mark.parametrize(("start", "duration"), [("0:40", ""), ("soon", "5"), ("5", "0"), ("5", "long")])
def test_times_that_make_no_span_are_not_taken(load, record_file, start, duration):
    dialog = ask(load(record_file))
    dialog.start.setText(start)
    dialog.duration.setText(duration)
    assert not dialog.accept_button.isEnabled() and "0:00 to 0:40" in dialog.hint.text()


def test_a_span_is_taken_on_opening_and_one_beyond_the_end_is_refused(
    window, settle, state, record_file, messages
):
    window.opener.open(ToOpen(record_file, start=30, duration=120))
    settle()
    assert state.source.title == "rec.hea, only 0:30 to 0:40" and state.result.decoded.length == 3600
    window.opener.open(ToOpen(record_file, start=50))
    settle()
    assert "outside the record" in messages()[0].text

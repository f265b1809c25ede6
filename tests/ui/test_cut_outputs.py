"""What the window itself writes is whole, or replaces nothing."""

import pytest

from ecgview.errors import UnwritableFile
from ecgview.ui.dialogs.print_view import PrintViewDialog
from ecgview.ui.preferences import Preferences
from ecgview.ui.saving import Saver
from tests.formats.samples import segmented_file
from tests.size_limit import size_limit
from tests.synthetic import synthetic_ecg
from tests.ui.user import click, front, press


@pytest.mark.parametrize("suffix", [".png", ".svg", ".npz", ".csv", ".pdf"])
def test_a_cut_figure_replaces_nothing_and_the_user_is_told(
    load, settle, save_as, messages, tmp_path, suffix
):
    window, path = load(synthetic_ecg(5)), tmp_path / f"figure{suffix}"
    saver = Saver(window, window.state)

    def save_view():
        front(window)
        press("Ctrl+Shift+P")
        settle()
        click(front(window, PrintViewDialog).save_button)

    save = {
        **dict.fromkeys((".png", ".svg"), lambda: saver.figure(window.workspace.beats, "figure")),
        ".npz": saver.arrays,
        ".csv": lambda: saver.table([["x", 1.5]] * 1000, "figure"),
        ".pdf": save_view,
    }[suffix]
    save_as(path)
    save()
    settle()
    size = path.stat().st_size
    path.write_bytes(b"good")
    with size_limit(size - 500 if suffix in (".npz", ".csv") else size // 2):
        save()
        settle()
    assert path.read_bytes() == b"good" and len(messages()) == 1


def test_an_export_onto_a_segment_of_the_open_record_is_refused(load, settle, messages, tmp_path):
    window = load(segmented_file(tmp_path))
    before = {file: file.read_bytes() for file in tmp_path.glob("[ab].*")}
    window.exporter.export(tmp_path / "a.hea", window.state.settings)
    settle()
    assert before == {file: file.read_bytes() for file in before} and len(messages()) == 1


def test_cut_preferences_replace_nothing(tmp_path):
    preferences = Preferences(tmp_path / "preferences.json")
    preferences.set("review/paper", "Letter")
    preferences.save()
    before = (tmp_path / "preferences.json").read_bytes()
    preferences.set("review/paper", "A4")
    with size_limit(len(before) - 5), pytest.raises(UnwritableFile):
        preferences.save()
    assert (tmp_path / "preferences.json").read_bytes() == before


def test_preferences_that_cannot_be_saved_are_told_before_quitting(window, messages, tmp_path):
    (tmp_path / "preferences.json").mkdir()
    assert not window.close()
    (box,) = messages()
    assert "preferences cannot be saved" in box.text
    click(box.accept_button)
    assert not window.isVisible()

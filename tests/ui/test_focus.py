"""Keys and the wheel reach what the user means, and nothing else."""

from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QSlider,
    QTabBar,
)

from ecgview.ui.dialogs.export import ExportDialog
from tests.synthetic import synthetic_ecg
from tests.ui.user import click, front, press, turn_wheel, type_text


def test_after_leaving_a_tab_down_changes_the_lead_and_not_the_codec(load, settle):
    window = load(synthetic_ecg(10))
    state, settings = window.state, window.state.settings
    for key in ("Ctrl+1", "Ctrl+2"):
        press("Ctrl+3")
        settle()
        window.workspace.review.beats.view.setFocus()
        lead = state.lead
        press(key, "Down")
        assert (state.lead, state.settings) == (1 - lead, settings)


def test_a_control_that_is_hidden_or_disabled_hands_the_focus_to_the_traces(load):
    window = load(synthetic_ecg(10))
    canvas, slider = window.workspace.traces.canvas, window.sidebar.controls.target.slider
    slider.setFocus()
    press("F9")
    assert canvas.hasFocus()
    press("F9")
    slider.setFocus()
    slider.setEnabled(False)
    assert canvas.hasFocus()


def test_a_number_box_keeps_its_digits_and_lets_shortcuts_pass(load, settle):
    window = load(synthetic_ecg(10))
    state, box = window.state, window.sidebar.controls.target_value
    box.setFocus()
    press("Ctrl+A", "1", "0", "Return")
    settle()
    assert state.settings.target.value == 10
    press("W")
    settle()
    assert window.workspace.tab == "review" and state.cursor is not None
    box.setFocus()
    press("Ctrl+A")
    type_text("12")
    press("Ctrl+E")
    assert front(window, ExportDialog).settings().target.value == 12


def test_the_wheel_changes_no_control_that_lacks_the_focus(load, settle):
    window = load(synthetic_ecg(10))
    state, canvas = window.state, window.workspace.traces.canvas

    def values():
        kinds = (QComboBox, QSlider, QAbstractSpinBox, QTabBar)
        controls = [each for kind in kinds for each in window.findChildren(kind) if each.isVisible()]
        return {each: (each.property("value"), each.property("currentIndex")) for each in controls}

    for key in ("Ctrl+3", "Ctrl+1"):
        press(key)
        settle()
        before = values()
        for control in before:
            turn_wheel(control)
        assert len(before) > 8 and values() == before and QApplication.focusWidget() is canvas
    assert not state.has_chosen_settings


def test_the_wheel_changes_a_control_once_it_is_clicked_or_tabbed_to(load):
    window = load(synthetic_ecg(10))
    box = window.sidebar.controls.target_value
    click(box.findChild(QLineEdit))
    turn_wheel(box)
    assert window.state.settings.target.value == 15
    press("Ctrl+E")
    dialog = front(window, ExportDialog)
    dialog.kinds.setFocus()
    turn_wheel(dialog.kinds)
    assert dialog.kinds.currentIndex() == 0
    press("Tab", "Shift+Tab")
    turn_wheel(dialog.kinds)
    assert dialog.kinds.currentIndex() == 1


def test_a_click_on_a_tab_gives_the_keys_to_the_traces(load):
    window = load(synthetic_ecg(10))
    tabs = window.workspace.header.tabs
    window.sidebar.controls.method.setFocus()
    click(tabs, tabs.tabRect(1).center())
    assert window.workspace.tab == "paper" and window.workspace.traces.canvas.hasFocus()

"""Finding the controls that a user can reach, and working each with the mouse and the keys."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QSignalSpy, QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QGraphicsView,
    QHeaderView,
    QLineEdit,
    QMenu,
    QMenuBar,
    QScrollBar,
    QSplitterHandle,
    QTabBar,
    QWidget,
)
from shiboken6 import Shiboken

from tests.ui.user import choose, click, turn_wheel

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton
_MOST_ENTRIES = 12  # of a list, which may hold every record of a database
_HANDLERS = {"paintEvent", "mousePressEvent", "mouseReleaseEvent", "mouseMoveEvent", "wheelEvent"}


@dataclass
class Control:
    """`undo` names the control that puts things back, or is a function that does."""

    work: Callable[[], object]
    undo: str | Callable[[], object] | None = None
    leads_to: str = ""  # "menu" or "page"


def in_front(window):
    """The menu, dialog or window that takes the user's input."""
    dialogs = [each for each in window.findChildren(QDialog) if each.isVisible()]
    return QApplication.activePopupWidget() or QApplication.activeModalWidget() or [window, *dialogs][-1]


def controls_of(surface):
    """By name, with the menu bar last. A name outlasts the closing and opening of its dialog."""
    if isinstance(surface, QMenu):
        return dict(_entries(surface))
    found = {}
    for widget in sorted(surface.findChildren(QWidget), key=lambda each: isinstance(each, QMenuBar)):
        if widget.isVisible() and widget.isEnabled() and widget.window() is surface:
            found |= _uses(widget)
    return found


def _name(widget):
    parent, kind = widget.parentWidget(), type(widget)
    if widget.isWindow():
        return kind.__name__
    alike = [each for each in parent.children() if type(each) is kind]
    return f"{_name(parent)}/{kind.__name__}{alike.index(widget) or ''}"


def _entries(menu):
    for action in menu.actions():
        if action.isEnabled() and action.isVisible() and not action.isSeparator():
            name = f"{menu.title()} → {action.text()}"
            work = partial(_click_entry, menu, action)
            yield name, Control(work, name if action.isCheckable() else None, "menu" if action.menu() else "")


def _uses(widget):
    is_part = isinstance(widget.parentWidget(), QAbstractSpinBox)
    if isinstance(widget, QMenuBar):
        yield from _entries_of_bar(widget)
    elif isinstance(widget, QAbstractButton):
        name, has_menu = _name(widget), bool(getattr(widget, "menu", bool)())
        undo = name if widget.isCheckable() and not widget.autoExclusive() and not widget.group() else None
        yield (
            name,
            Control(partial(_open_menu if has_menu else _click_button, widget), undo, "menu" * has_menu),
        )
    elif isinstance(widget, QComboBox):
        name, model = _name(widget), widget.model()
        for row in _current_last(widget):
            if model.flags(model.index(row, 0)) & Qt.ItemFlag.ItemIsEnabled:
                yield f"{name}[{row}]", Control(partial(choose, widget, row))
    elif isinstance(widget, QTabBar):
        name = _name(widget)
        for tab in filter(widget.isTabEnabled, _current_last(widget)):
            yield f"{name}[{tab}]", Control(partial(_click_tab, widget, tab), leads_to="page")
    elif isinstance(widget, QAbstractSlider | QAbstractSpinBox) and not isinstance(widget, QScrollBar):
        yield _name(widget), Control(partial(_step, widget))
    elif isinstance(widget, QLineEdit) and not is_part:
        yield _name(widget), Control(partial(_retype, widget, "5"), partial(_retype, widget, widget.text()))
    elif isinstance(widget, QAbstractItemView):
        yield _name(widget), Control(partial(_click_rows, widget))
    elif isinstance(widget, QGraphicsView | QSplitterHandle) or _HANDLERS & _written_in_python(widget):
        yield _name(widget), Control(partial(_point_and_drag, widget))
    if "contextMenuEvent" in _written_in_python(widget):
        yield f"{_name(widget)}, its menu", Control(partial(_ask_for_menu, widget), leads_to="menu")


def _current_last(choice):
    """So that going through them all leaves things as they were."""
    return sorted(range(min(choice.count(), _MOST_ENTRIES)), key=lambda index: index == choice.currentIndex())


def _entries_of_bar(bar):
    for action in bar.actions():
        yield action.text(), Control(partial(_click_entry, bar, action), leads_to="menu")


def _written_in_python(widget):
    ours = (kind for kind in type(widget).__mro__ if kind.__module__.startswith("ecgview."))
    return {name for kind in ours for name in vars(kind)}


def _click_entry(menu, action):
    triggered = QSignalSpy(action.triggered)
    click(menu, menu.actionGeometry(action).center())
    if action.menu() and not action.menu().isVisible():  # a click opens it only after a delay
        QTest.keyClick(menu, Key.Key_Right)
    assert action.menu().isVisible() if action.menu() else triggered.count() == 1


def _click_button(button):
    clicked = QSignalSpy(button.clicked)
    click(button)
    assert clicked.count() == 1


def _open_menu(button):
    """The click returns only once its menu is closed, so the menu is then put up again."""
    menu = button.menu()
    shown = QSignalSpy(menu.aboutToShow)
    QTimer.singleShot(0, menu.close)
    click(button)
    QApplication.processEvents()
    assert shown.count() == 1
    menu.popup(button.mapToGlobal(button.rect().bottomLeft()))


def _ask_for_menu(widget):
    at = widget.rect().center()
    QApplication.sendEvent(
        widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, widget.mapToGlobal(at))
    )


def _click_tab(bar, tab):
    click(bar, bar.tabRect(tab).center())
    assert bar.currentIndex() == tab


def _step(control):
    """There and back, whichever end it is at."""
    keys = [Key.Key_Up, Key.Key_Down]
    for key in keys[::-1] if control.value() == control.maximum() else keys:
        QTest.keyClick(control, key)


def _retype(field, text):
    if Shiboken.isValid(field):
        QTest.keyClick(field, Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(field, Key.Key_Delete)
        QTest.keyClicks(field, text)


def _click_rows(view):
    if isinstance(view, QHeaderView):
        click(view.viewport())
        return
    at = view.visualRect(view.model().index(0, 0)).center()
    click(view.viewport(), at)
    QTest.mouseDClick(view.viewport(), LEFT, pos=at)
    for key in (Key.Key_Down, Key.Key_Space, Key.Key_Space, Key.Key_Up):
        QTest.keyClick(view, key)


def _point_and_drag(widget):
    area = widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget
    here = area.rect().center()
    there = here + QPoint(12, 4)
    QTest.mouseMove(area, here)
    click(area, here)
    for modifier in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier):
        QTest.mousePress(area, LEFT, modifier, here)
        QTest.mouseMove(area, there)
        QTest.mouseRelease(area, LEFT, modifier, there)
    turn_wheel(area)
    QTest.mouseDClick(area, LEFT, pos=here)
    QTest.mouseRelease(area, LEFT, pos=here)

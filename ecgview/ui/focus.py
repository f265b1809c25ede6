"""Where keys and the wheel go, settled once for every control of the application."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QLineEdit, QSlider, QTabBar, QWidget

StandardKey = QKeySequence.StandardKey

_WHEEL_CONTROLS = (QAbstractSpinBox, QComboBox, QSlider, QTabBar)
_CLIPBOARD_KEYS = (StandardKey.Copy, StandardKey.Cut, StandardKey.Paste, StandardKey.SelectAll)
_TAB_KEYS = (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
_NUMBER_LETTERS = "0123456789.,+-"


class FocusRules(QObject):
    """Three rules, in place of Qt's own:

    - The wheel changes only a control that the user clicked or tabbed to. Elsewhere it scrolls the page.
    - A number box keeps only the keys that edit a number. The rest are shortcuts, as anywhere else.
    - When the focused widget is hidden or disabled, `focus_view` says where the focus goes. Qt would
      pass it to the next control, which the next arrow key would then change.
    """

    def __init__(self, window: QWidget, focus_view: Callable[[], None]) -> None:
        super().__init__(window)
        self._window, self._focus_view = window, focus_view
        self._chosen: QWidget | None = None  # the focus will not do: a dialog's first control has it unasked
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.installEventFilter(self)
        application.focusChanged.connect(self._catch_lost_focus)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.MouseButtonPress and isinstance(watched, QWidget):
            self._chosen = watched.focusProxy() or watched
        elif kind == QEvent.Type.KeyRelease and isinstance(event, QKeyEvent) and event.key() in _TAB_KEYS:
            self._chosen = QApplication.focusWidget()
        if not isinstance(watched, _WHEEL_CONTROLS):
            return False
        if kind == QEvent.Type.Show and watched.focusPolicy() == Qt.FocusPolicy.WheelFocus:
            watched.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        elif kind == QEvent.Type.Wheel and not (watched is self._chosen and watched.hasFocus()):
            event.ignore()
            return True
        elif kind == QEvent.Type.ShortcutOverride and isinstance(watched, QAbstractSpinBox):
            assert isinstance(event, QKeyEvent)
            if not _edits_number(watched, event):
                watched.interpretText()  # so that the command works on what was typed
                event.ignore()
                return True
        return False

    def _catch_lost_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        is_inside = old is not None and new is not None and old.window() is new.window() is self._window
        if old is not None and is_inside and not (old.isVisible() and old.isEnabled()):
            self._focus_view()


def _edits_number(box: QAbstractSpinBox, event: QKeyEvent) -> bool:
    if event.matches(StandardKey.Undo):
        field = box.findChild(QLineEdit)
        return field is not None and field.isModified()
    if any(event.matches(key) for key in _CLIPBOARD_KEYS):
        return True
    if event.key() >= Qt.Key.Key_Escape:  # keys with no letter: arrows, Delete, Shift
        return True
    has_control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
    return not has_control and chr(event.key()) in _NUMBER_LETTERS

"""Keys, clicks and the wheel as a user gives them: to whatever has the focus, or lies there."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication


def press(*keys):
    for key in keys:
        QTest.keySequence(QApplication.focusWidget() or QApplication.activeWindow(), QKeySequence(key))


def type_text(text):
    QTest.keyClicks(QApplication.focusWidget(), text)


def click(widget, point=None):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or QPoint(8, widget.height() // 2))


def turn_wheel(widget):
    window = widget.window()
    QTest.wheelEvent(
        window.windowHandle(), QPointF(widget.mapTo(window, widget.rect().center())), QPoint(0, -120)
    )
    QApplication.processEvents()


def front(window, kind=None):
    """Activate the window's open dialog of a kind, or the window itself: no window manager does it here."""
    chosen = next(each for each in window.findChildren(kind) if each.isVisible()) if kind else window
    chosen.activateWindow()
    QApplication.processEvents()
    assert QApplication.activeWindow() is chosen
    return chosen


def choose(box, row):
    """Open a combo box's list, and go to a row of it with the keys."""
    click(box, QPoint(box.width() - 8, box.height() // 2))
    view = box.view()
    assert view.isVisible()
    QTest.keyClick(view, Qt.Key.Key_Home)
    for _ in range(row):
        if view.currentIndex().row() < row:
            QTest.keyClick(view, Qt.Key.Key_Down)
    QTest.keyClick(view, Qt.Key.Key_Return)
    assert box.currentIndex() == row and not view.isVisible()

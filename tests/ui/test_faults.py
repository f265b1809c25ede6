"""No slot fails in silence, or depends on PySide's guess at its arguments."""

import ast
import sys
import threading
from contextlib import closing
from pathlib import Path

from PySide6.QtWidgets import QPushButton, QWidget

import ecgview.ui
from ecgview.ui.dialogs.common import Message
from ecgview.ui.faults import FaultMessages
from tests.ui.user import click


def test_an_exception_in_a_slot_or_a_thread_is_shown_once_and_still_fails_a_test(qtbot, monkeypatch):
    window, in_threads = QWidget(), []
    qtbot.addWidget(window)
    button = QPushButton(window, clicked=lambda: {}["<b>"])
    window.show()
    monkeypatch.setattr(threading, "excepthook", in_threads.append)
    hook = sys.excepthook

    def dismiss():
        qtbot.wait(1)
        (box,) = (each for each in window.findChildren(Message) if each.isVisible())
        assert not box.isModal()
        box.close()
        return box.text

    with qtbot.captureExceptions() as failures, closing(FaultMessages(window)):
        click(button)
        click(button)
        assert dismiss() == "Unexpected KeyError: '<b>'."
        thread = threading.Thread(target=lambda: 1 / 0)
        thread.start()
        thread.join()
        assert dismiss().startswith("Unexpected ZeroDivisionError")
    assert (len(failures), len(in_threads)) == (2, 1) and sys.excepthook is hook


def has_optional_arguments(node):
    if isinstance(node, ast.Lambda):
        return bool(node.args.defaults or node.args.vararg)
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith("partial")


def test_no_signal_is_connected_to_a_partial_or_a_lambda_with_optional_arguments():
    """Use `actions.slot`, or a lambda that names what it takes."""
    assert not [
        f"{file.name}:{node.lineno}"
        for file in Path(ecgview.ui.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") == "connect"
        and any(map(has_optional_arguments, node.args))
    ]

"""One table of commands drives the menus, the keys and the list of shortcuts."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

MENUS = ("File", "View", "Go", "Codec", "Help")


def slot(run: Callable[..., object], *arguments: object) -> Callable[[], object]:
    """Calls `run` with these arguments and none of the signal's. What a `partial` gets is PySide's guess."""
    return lambda: run(*arguments)


@dataclass(frozen=True)
class Command:
    """An entry of one of `MENUS`. Entries are sorted by `group`, with a line between groups."""

    menu: str
    group: int
    action: QAction

    @property
    def text(self) -> str:
        return self.action.text().rstrip("…")


class Actions:
    """Keys work throughout `window`, even while the panel that added them is hidden."""

    def __init__(self, window: QWidget) -> None:
        self._window = window
        self.commands: dict[str, Command] = {}

    def add(
        self, name: str, menu: str, text: str, run: Callable[[], object], *keys: str, group: int = 50
    ) -> QAction:
        """`add("report", "File", "Report…", self.report, "Ctrl+P")`. A key or name used twice is refused."""
        sequences = [QKeySequence(key) for key in keys]
        taken = [key for command in self.commands.values() for key in command.action.shortcuts()]
        if menu not in MENUS or name in self.commands or any(key in taken for key in sequences):
            raise ValueError(f"command {name!r} has an unknown menu, or a name or key that is taken")
        action = QAction(text, self._window)
        action.setShortcuts(sequences)
        action.triggered.connect(slot(run))
        self._window.addAction(action)
        self.commands[name] = Command(menu, group, action)
        return action

    def __getitem__(self, name: str) -> QAction:
        return self.commands[name].action

    def of_menu(self, menu: str) -> list[Command]:
        commands = (command for command in self.commands.values() if command.menu == menu)
        return sorted(commands, key=lambda command: command.group)

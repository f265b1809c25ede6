"""What the panel's tables have in common."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import QHeaderView, QTableView

from ecgview.ui.text import one_line, plain_tooltip
from ecgview.ui.theme import colours

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()


@dataclass(frozen=True)
class Column:
    """`widest` is the longest text to make room for; the column without one takes what is left."""

    title: str
    help: str
    widest: str = ""
    is_text: bool = False


@dataclass(frozen=True)
class Cell:
    text: str
    beyond: bool = False  # shown in bold as well as in colour
    help: str = ""


class FigureModel(QAbstractTableModel):
    """Rows of `Cell`s. A subclass with many rows can make them as they are asked for."""

    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self.columns = columns
        self._rows: list[list[Cell]] = []

    def fill(self, rows: list[list[Cell]]) -> None:
        self.beginResetModel()
        self._rows = rows
        self.endResetModel()

    def title(self, section: int) -> str:
        return self.columns[section].title

    def cells(self, position: int) -> list[Cell]:
        return self._rows[position]

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self._rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == Role.TextAlignmentRole:
            return self._alignment(section)
        if role == Role.ToolTipRole:
            return plain_tooltip(self.columns[section].help)
        return self.title(section) if role == Role.DisplayRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role == Role.TextAlignmentRole:
            return self._alignment(index.column())
        if role not in (Role.DisplayRole, Role.ToolTipRole, Role.ForegroundRole, Role.FontRole):
            return None
        try:
            cell = self.cells(index.row())[index.column()]
        except Exception:  # one that reached Qt during a repaint would crash PySide
            logging.getLogger(__name__).exception("a cell could not be made")
            cell = Cell("?", True, "This figure could not be worked out")
        if role == Role.DisplayRole:
            return one_line(cell.text)
        if role == Role.ToolTipRole:
            return plain_tooltip(cell.help)
        if not cell.beyond:
            return None
        bold = QFont()
        bold.setBold(True)
        return bold if role == Role.FontRole else QColor(colours().warning)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if self.columns[column].is_text else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


def figure_view(model: FigureModel, name: str) -> QTableView:
    view = QTableView()
    model.setParent(view)
    view.setModel(model)
    view.setAccessibleName(name)
    view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
    view.setShowGrid(False)
    view.setWordWrap(False)
    view.setTabKeyNavigation(False)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 5)
    header = view.horizontalHeader()
    header.setHighlightSections(False)
    header.setMinimumSectionSize(view.fontMetrics().height())
    for index, column in enumerate(model.columns):
        texts = [column.widest, *column.title.split("\n")]
        header.resizeSection(index, max(map(view.fontMetrics().horizontalAdvance, texts)) + 10)
        if not column.widest:
            header.setSectionResizeMode(index, QHeaderView.ResizeMode.Stretch)
    return view

"""A table of figures in which no number is ever cut short."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPalette, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ecgview.ui.text import one_line, plain_tooltip
from ecgview.ui.theme import colours

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()
_PADDING = 9
_SHORTEST_TEXT = "MMMM"  # a column of words shrinks no further than this


@dataclass(frozen=True)
class Column:
    """Short of room, `optional` columns are hidden, from the last, once words in others are shortened."""

    title: str
    help: str
    is_text: bool = False
    optional: bool = False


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
        self.hidden: list[int] = []  # columns with no room: their figures go into the tooltips
        self._rows: list[list[Cell]] = []

    def fill(self, rows: list[list[Cell]]) -> None:
        self.beginResetModel()
        self._rows = rows
        self.endResetModel()

    def title(self, section: int) -> str:
        return self.columns[section].title

    def cells(self, position: int) -> list[Cell]:
        return self._rows[position]

    def texts(self, column: int) -> list[str]:
        """The texts that a column must have room for."""
        return [row[column].text for row in self._rows]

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
            cells = self.cells(index.row())
        except Exception:  # one that reached Qt during a repaint would crash PySide
            logging.getLogger(__name__).exception("a cell could not be made")
            cells = [Cell("?", True, "This figure could not be worked out")] * len(self.columns)
        cell = cells[index.column()]
        if role == Role.DisplayRole:
            return one_line(cell.text)
        if role == Role.ToolTipRole:
            hidden = (
                f"{' '.join(self.columns[each].title.split())}: {cells[each].text}" for each in self.hidden
            )
            return plain_tooltip("\n".join(filter(None, [cell.help, *hidden])))
        if not cell.beyond:
            return None
        bold = QFont()
        bold.setBold(True)
        return bold if role == Role.FontRole else QColor(colours().warning)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if self.columns[column].is_text else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


class KeepsColour(QStyledItemDelegate):
    """A figure beyond its tolerance stays a warning in the selected row."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.palette.setBrush(QPalette.ColorRole.HighlightedText, option.palette.text())


class FigureView(QTableView):
    """It never scrolls sideways, since the edge of the view would cut a number too."""

    def __init__(self, model: FigureModel, name: str) -> None:
        super().__init__()
        self._model = model
        self._widths: list[int] = []
        self._least_widths: list[int] = []
        model.setParent(self)
        self.setModel(model)
        self.setItemDelegate(KeepsColour(self))
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(1)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        model.modelReset.connect(self._measure)
        self._measure()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            self._measure()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _measure(self) -> None:
        bold = QFont(self.font())
        bold.setBold(True)  # as any figure may be
        plain, heavy = self.fontMetrics().horizontalAdvance, QFontMetrics(bold).horizontalAdvance
        self._widths, self._least_widths = [], []
        for index, column in enumerate(self._model.columns):
            title = max(map(plain, self._model.title(index).split("\n")))
            text = max(map(heavy, self._model.texts(index)), default=0)
            least = min(text, plain(_SHORTEST_TEXT)) if column.is_text and not column.optional else text
            self._widths.append(max(title, text) + _PADDING)
            self._least_widths.append(max(title, least) + _PADDING)
        pairs = zip(self._least_widths, self._model.columns, strict=True)
        margins = 2 * self.frameWidth() + self.verticalScrollBar().sizeHint().width()
        self.setMinimumWidth(margins + sum(width for width, column in pairs if not column.optional))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self._fit()

    def _fit(self) -> None:
        room, widths = self.viewport().width(), dict(enumerate(self._least_widths))
        for index, column in reversed(list(enumerate(self._model.columns))):
            if column.optional and sum(widths.values()) > room:
                del widths[index]
        for index in widths:
            widths[index] = min(self._widths[index], widths[index] + max(room - sum(widths.values()), 0))
        spare = max(room - sum(widths.values()), 0) // len(widths)
        self._model.hidden = [index for index in range(len(self._widths)) if index not in widths]
        for index in range(len(self._widths)):
            self.setColumnHidden(index, index not in widths)
            if index in widths:
                self.setColumnWidth(index, widths[index] + spare)

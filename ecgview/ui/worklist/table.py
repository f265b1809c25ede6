"""The worklist's table: a model that sorts and filters its rows, and a view that keeps the user's place."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QStyleOptionViewItem, QTableView

from ecgview.ui.figure_table import Index, KeepsColour, Role
from ecgview.ui.state import State
from ecgview.ui.text import plain_tooltip
from ecgview.ui.theme import colours
from ecgview.ui.worklist.columns import COLUMNS, Line, line_of
from ecgview.ui.worklist.rows import Row

_TOP = QModelIndex()
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_DISPLAY, _TOOLTIP, _INK = Role.DisplayRole.value, Role.ToolTipRole.value, Role.ForegroundRole.value
_FONT, _ALIGNMENT = Role.FontRole.value, Role.TextAlignmentRole.value
_SELECTING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_Flag = QItemSelectionModel.SelectionFlag


class WorklistModel(QAbstractTableModel):
    """It sorts and filters a plain list itself: Qt's proxy would call into Python for each comparison."""

    rearranging = Signal()
    rearranged = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.rows: list[Row] = []  # those shown, in their order
        self.open_row: Row | None = None
        self._lines: dict[Row, Line] = {}

    def arrange(self, rows: list[Row]) -> None:
        """Show these rows, with what is known of them by now."""
        count = len(self.rows)
        self._lines.clear()
        if rows[:count] != self.rows:
            self.rearranging.emit()
            self.layoutAboutToBeChanged.emit()
            held, places = self.persistentIndexList(), {row: place for place, row in enumerate(rows)}
            moves = [(places.get(self.rows[each.row()], -1), each.column()) for each in held]
            self.rows = rows
            self.changePersistentIndexList(held, [self.index(*move) for move in moves])
            self.layoutChanged.emit()
            self.rearranged.emit()
        elif len(rows) > count:
            self.beginInsertRows(_TOP, count, len(rows) - 1)
            self.rows = rows
            self.endInsertRows()
        if rows:
            self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(COLUMNS) - 1))

    def line(self, row: Row) -> Line:
        if row not in self._lines:
            self._lines[row] = line_of(row, is_hidden=self._state.hides_patient)
        return self._lines[row]

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = COLUMNS[section]
        if role == _ALIGNMENT:
            return _RIGHT if column.is_figure else _LEFT
        return column.title if role == _DISPLAY else plain_tooltip(column.help) if role == _TOOLTIP else None

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _ALIGNMENT:
            return _RIGHT if COLUMNS[index.column()].is_figure else _LEFT
        if role not in (_DISPLAY, _TOOLTIP, _INK, _FONT):
            return None
        row = self.rows[index.row()]
        cell = self.line(row)[index.column()]
        if role == _DISPLAY:
            return cell.text
        if role == _TOOLTIP:
            return plain_tooltip(cell.help or cell.text)
        if role == _INK:
            return QColor(getattr(colours(), cell.ink))
        if cell.ink != "warning" and (index.column() or row is not self.open_row):
            return None
        bold = QFont()
        bold.setBold(True)
        return bold


class _KeepsEnd(KeepsColour):
    """The end of a path tells it from its neighbours."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.textElideMode = Qt.TextElideMode.ElideMiddle


class WorklistView(QTableView):
    """A row is `chosen` by a click or Enter, and `reached` by an arrow key. Shift and Ctrl only select."""

    chosen = Signal(object)
    reached = Signal(object)

    def __init__(self, model: WorklistModel) -> None:
        super().__init__()
        self._model, self._kept = model, list[Row]()
        model.setParent(self)
        self.setModel(model)
        self.setItemDelegate(KeepsColour(self))
        self.setItemDelegateForColumn(0, _KeepsEnd(self))
        self.setAccessibleName("Records of the folder")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setStyleSheet("QTableView::item { padding: 0 3px; } QHeaderView::section { padding: 3px 6px; }")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        # With the table's own, each repaint of a title would ask every row whether it is selected.
        header.setSelectionModel(QItemSelectionModel(model, header))
        self.setSortingEnabled(True)  # or a click on a title would select its column
        self.clicked.connect(self._take_click)
        model.rearranging.connect(self._put_selection_aside)
        model.rearranged.connect(lambda: self.select(self._kept))

    @property
    def current(self) -> Row | None:
        """None until the user has picked one: Qt makes the first row current unasked."""
        index = self.currentIndex()
        return self._model.rows[index.row()] if self.selectionModel().isSelected(index) else None

    def selected(self) -> list[Row]:
        """In the table's order."""
        selection = self.selectionModel().selection()
        ranges = map(selection.at, range(selection.count()))
        places = {place for each in ranges for place in range(each.top(), each.bottom() + 1)}
        return [self._model.rows[place] for place in sorted(places)]

    def select(self, rows: Iterable[Row]) -> None:
        model, wanted, selection = self._model, set(rows), QItemSelection()
        places = [place for place, row in enumerate(model.rows) if row in wanted] if wanted else []
        for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0]):
            ends = [place for _, place in run]
            selection.select(model.index(ends[0], 0), model.index(ends[-1], len(COLUMNS) - 1))
        self.selectionModel().select(selection, _Flag.ClearAndSelect)

    def go_to(self, row: Row) -> None:
        index = self._model.index(self._model.rows.index(row), 0)
        self.selectionModel().setCurrentIndex(index, _Flag.ClearAndSelect | _Flag.Rows)
        self.scrollTo(index)

    def in_sight(self) -> list[Row]:
        first = max(self.rowAt(0), 0)
        count = self.viewport().height() // self.verticalHeader().defaultSectionSize() + 1
        return self._model.rows[first : first + count]

    def sorting(self) -> tuple[Callable[[Row], Any], bool]:
        """The key, and whether it is reversed."""
        header = self.horizontalHeader()
        is_reversed = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        return COLUMNS[header.sortIndicatorSection()].key, is_reversed

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.current
        super().keyPressEvent(event)
        if self.current is None or event.modifiers() & _SELECTING:
            return
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.chosen.emit(self.current)
        elif self.current is not before:
            self.reached.emit(self.current)

    def keyboardSearch(self, search: str) -> None:
        """Letters are the window's shortcuts; the box above the table searches."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.fit_columns()
        if 0 <= self.visualRect(self.currentIndex()).top() < event.oldSize().height():
            self.scrollTo(self.currentIndex())  # as when the traces appear below a clicked row

    def fit_columns(self) -> None:
        """Each gets room for its sample. What is left goes to the columns of words."""
        shown = {place: each for place, each in enumerate(COLUMNS) if not self.isColumnHidden(place)}
        widths = {
            place: self.fontMetrics().horizontalAdvance(each.sample) + 14 for place, each in shown.items()
        }
        spare = max(self.viewport().width() - sum(widths.values()), 0)
        shares = sum(each.stretch for each in shown.values())
        for place, column in shown.items():
            self.setColumnWidth(place, widths[place] + spare * column.stretch // shares)

    def _take_click(self) -> None:
        if self.current and not QApplication.keyboardModifiers() & _SELECTING:
            self.chosen.emit(self.current)

    def _put_selection_aside(self) -> None:
        """Qt would follow each selected cell by itself, which takes seconds for a large folder."""
        self._kept = self.selected()
        self.clearSelection()

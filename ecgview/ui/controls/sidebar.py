"""The controls above the figures. On a small screen the controls scroll; the figures stay in sight."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout

from ecgview.ui.actions import Actions
from ecgview.ui.controls.figures import Figures
from ecgview.ui.controls.panel import ControlPanel
from ecgview.ui.state import State
from ecgview.ui.widgets import action_button

_LEAST_FIGURE_LINES = 17  # or wrapped labels let the layout crush the figures


class _Scroller(QScrollArea):
    """Asks for its content's whole height, which depends on how the help wraps."""

    def sizeHint(self) -> QSize:
        content = self.widget()
        return QSize(0, content.heightForWidth(self.width()) if content else 0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().eventFilter(watched, event)


class Sidebar(QFrame):
    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self._state = state
        self.controls, self.figures = ControlPanel(state), Figures(state)
        # Review adds that command later.
        self.figures.smallest_button.clicked.connect(lambda: actions["smallest"].trigger())
        self._whole = actions.add(
            "whole", "Codec", "Whole record", state.whole_record_wanted.emit, "Ctrl+R", group=10
        )
        self._whole.setToolTip("Compress and measure all of the record, not only the working span")
        self._revert = actions.add("revert", "Codec", "Back to file", self._show_file, "Ctrl+B", group=10)
        self._revert.setToolTip("Show the opened .ecgz and its settings again")
        self._revert_button, export = action_button(self._revert), action_button(actions["export"])
        export.setProperty("role", "primary")
        buttons = QHBoxLayout()
        for button in (self._revert_button, action_button(self._whole), export):
            buttons.addWidget(button)
        lower = QFrame()
        lower.setObjectName("figures")
        lower_layout = QVBoxLayout(lower)
        lower_layout.setContentsMargins(12, 8, 12, 8)
        lower_layout.addWidget(self.figures, 1)
        lower_layout.addLayout(buttons)
        scroller = _Scroller(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setWidget(self.controls)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 1, 0)
        layout.setSpacing(0)
        layout.addWidget(scroller)
        layout.addWidget(lower, 1)
        lower.setMinimumHeight(_LEAST_FIGURE_LINES * self.fontMetrics().height())
        self.setFixedWidth(max(self.fontMetrics().horizontalAdvance("0") * 41, 320))
        for signal in (state.comparison_changed, state.settings_changed):
            signal.connect(self._enable)
        self._enable()

    def _show_file(self) -> None:
        if self._state.source and self._state.source.compressed:
            self._state.set_settings(self._state.source.compressed.settings)

    def _enable(self) -> None:
        state, source = self._state, self._state.source
        result = state.result if state.result and state.result.settings == state.settings else None
        is_measured = bool(result and state.comparison and state.is_whole(result.decoded))
        self._whole.setEnabled(source is not None and source.has_original and not is_measured)
        self._revert.setEnabled(
            bool(source and source.compressed and source.compressed.settings != state.settings)
        )
        self._revert_button.setVisible(self._revert.isEnabled())

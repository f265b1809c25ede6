"""What the window shows, and a signal for each change. Views read it and never talk to each other.

Each field has one writer; `set_source` only resets them.
Sample numbers and lead indices are those of `State.record`.
"""

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from ecgview.codec.contract import StageCache
from ecgview.codec.settings import Settings
from ecgview.core.clock import clock
from ecgview.core.lead_names import standard_name, standard_order
from ecgview.core.record import Record
from ecgview.core.tolerances import Tolerances
from ecgview.errors import InvalidRequest
from ecgview.explain.inspection import Step
from ecgview.fidelity import Comparison
from ecgview.report import View
from ecgview.ui.jobs import Jobs
from ecgview.ui.preferences import Preferences
from ecgview.ui.results import Request, Result

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

_DIM_AFTER_MS = 400  # sooner would only flicker, and the repaint would delay the new figures
MASK = "•••"


@dataclass(frozen=True, eq=False)
class Source:
    """What was opened. `path` is None for a built-in example; `read_options` are arguments of `read`.

    Beside a `compressed` file, `record` is cut to its span and leads. Without an original, it is decoded.
    If the user chose a span to code, `record` is that span of the record `uncut`.
    """

    record: Record
    title: str
    path: Path | None = None
    read_options: dict[str, Any] = field(default_factory=dict)
    compressed: Result | None = None
    credit: str = ""
    uncut: Record | None = None

    @property
    def has_original(self) -> bool:
        return self.compressed is None or self.compressed.original is not None

    @property
    def is_exact_copy(self) -> bool:
        """A sound, lossless .ecgz on its own, as an archive holds once the original is gone."""
        is_lossless = self.compressed is not None and self.compressed.settings.target.kind == "lossless"
        return is_lossless and not (self.has_original or self.record.losses or self.record.warnings)

    @property
    def files(self) -> tuple[Path, ...]:
        """All that it reads from. No export may replace one."""
        return self.record.files + (self.compressed.decoded.files if self.compressed else ())


class State(QObject):
    source_changed = Signal()
    settings_changed = Signal()
    preview_changed = Signal()
    result_changed = Signal()
    comparison_changed = Signal()
    tolerances_changed = Signal()
    pinned_changed = Signal()
    stale_changed = Signal()
    dimming_changed = Signal()
    lead_changed = Signal()
    cursor_changed = Signal()
    reviewed_span_changed = Signal()
    hiding_changed = Signal()
    theme_changed = Signal()
    whole_record_wanted = Signal()
    span_wanted = Signal()  # emit: ask the user which span to code
    noted = Signal(str)  # emit: a passing line for the status bar
    failed = Signal(str)  # emit: an error to show in a message box

    def __init__(self, preferences: Preferences, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.failed)
        self.source: Source | None = None
        self.record_cache = StageCache()  # what the codec works out from all of the source, for any block
        self.settings = Settings("spiht2d", cr=16, recipe="paper")
        self.has_chosen_settings = False  # for this source: by the user, or by opening a file
        # The coder's:
        self.request: Request | None = None  # what is wanted
        self.result: Result | None = None  # what is shown: the opened file, the whole record, or a block
        self.preview: Preview | None = None  # the working span, with the codec's arrays
        self.no_preview_reason = ""  # set if the request has been given up
        # The reviewer's:
        self._reviewed: tuple[Result, Comparison] | None = None
        # The user's:
        self.tolerances = _remembered_tolerances(preferences)
        self.report_views: list[View] = []  # what the user has added to the report of this source
        self.pinned: Result | None = None  # A, while `result` is compared with it as B
        self.hides_patient = preferences.get("hide_patient", False)
        self.lead = 0
        self.cursor: int | None = None  # the selected beat is the one that holds this sample
        self._reviewed_span: tuple[int, int] | None = None
        # Derived:
        self._was_stale = False
        self.dims_result = self.dims_preview = False  # each once it has been stale for a moment
        self._wait_to_dim = QTimer(self, singleShot=True, interval=_DIM_AFTER_MS)
        self._wait_to_dim.timeout.connect(lambda: self._set_dimming(self.stale, self.preview_is_stale))

    @property
    def record(self) -> Record | None:
        return self.source.record if self.source else None

    @property
    def title(self) -> str:
        """What is open, as the window may show it."""
        return self.masked(self.source.title) if self.source else ""

    def masked(self, text: str, *unopened: Path | None) -> str:
        """While the patient is hidden, without the name, ID or files' names, which often hold those."""
        source = self.source
        if not (self.hides_patient and source):
            return text
        paths = [source.path, source.compressed.path if source.compressed else None, *source.files, *unopened]
        for path in sorted(filter(None, paths), key=lambda path: -len(path.name)):
            text = text.replace(str(path), path.name).replace(path.name, f"{MASK}{path.suffix}")
        records = [source.record, *([source.compressed.decoded] if source.compressed else [])]
        patients = [record.patient for record in records]
        names = [name for each in patients for name in (each.family_name, each.given_name, each.id) if name]
        words = [record.name for record in records if source.path or source.compressed]
        words += [*names, *re.findall(r"[^\W_]+", " ".join(names))]
        for word in (word for word in words if len(word) > 1):
            text = re.sub(rf"(?i)(?<![^\W_]){re.escape(word)}(?![^\W_])", MASK, text)
        return text

    @property
    def comparison(self) -> Comparison | None:
        """Of `result`: beat by beat once that has been measured, and until then for each lead."""
        if self._reviewed and self._reviewed[0] is self.result:
            return self._reviewed[1]
        return self.result.comparison if self.result else None

    @property
    def stale(self) -> bool:
        """Whether `result` is not that of the current request, which is still to come."""
        if self.request is None or (self.no_preview_reason and self.result is None):
            return False
        return self.result is None or self.result.request != self.request

    @property
    def preview_is_stale(self) -> bool:
        """A result can be at hand before its preview is."""
        return self.stale or (self.preview is not None and self.preview.settings != self.settings)

    @property
    def outcome(self) -> list[Step]:
        """The decoded image and its error: those of `result`, if only its target is not the preview's."""
        result, preview = self.result, self.preview
        if preview is None:
            return []
        inspection = preview.inspection
        if (
            result
            and result.rows
            and inspection.outcome_of
            and result.settings != preview.settings
            and result.settings.replace(cr=1) == preview.settings.replace(cr=1)
            and result.request.span[0] == self.offset(preview.original)
            and result.dropped == inspection.dropped_parts
        ):
            return inspection.outcome_of(result.rows)
        return inspection.outcome

    def set_source(self, source: Source, settings: Settings | None = None) -> None:
        self.source, self.settings = source, settings or self.settings
        self.record_cache = StageCache()
        self.has_chosen_settings = source.compressed is not None
        self.preview, self.no_preview_reason = None, ""
        self.request, self.result, self._reviewed = None, source.compressed, None
        self.pinned = None
        self.lead, self.cursor = _rhythm_lead(source.record), None
        self._reviewed_span, self.report_views = None, []
        for signal in (
            self.source_changed,
            self.settings_changed,
            self.preview_changed,
            self.result_changed,
            self.comparison_changed,
            self.lead_changed,
            self.cursor_changed,
        ):
            signal.emit()
        self._follow_staleness()

    def set_span(self, source: Source) -> None:
        """Another span of the open record: the user's lead and settings stand."""
        lead, has_chosen = self.lead, self.has_chosen_settings
        self.set_source(source)
        self.has_chosen_settings = has_chosen
        self.select_lead(lead)

    def set_settings(self, settings: Settings) -> None:
        """The controls follow, and a new preview is started."""
        if settings != self.settings:
            # Leaving the patient out is no choice of a loss: Export stays lossless.
            self.has_chosen_settings |= (
                settings.replace(signal_only=self.settings.signal_only) != self.settings
            )
            self.settings = settings
            self.settings_changed.emit()
            self._follow_staleness()

    def set_tolerances(self, tolerances: Tolerances) -> None:
        if tolerances != self.tolerances:
            self.tolerances = tolerances
            for name, value in asdict(tolerances).items():
                self.preferences.set(f"review/{name}_tolerance", value)
            self.tolerances_changed.emit()

    def hide_patient(self, is_hidden: bool) -> None:
        self.hides_patient = is_hidden
        self.preferences.set("hide_patient", is_hidden)
        self.hiding_changed.emit()

    def set_preview(self, preview: "Preview | None", reason: str = "") -> None:
        self.preview, self.no_preview_reason = preview, reason
        self.preview_changed.emit()
        self._follow_staleness()

    def set_request(self, request: Request | None, result: Result | None = None) -> None:
        """With a `result` at hand, both change at once, so that nothing is stale in between."""
        if request != self.request:
            self.request, self.no_preview_reason = request, ""
        self.set_result(result or self.result)

    def set_result(self, result: Result | None) -> None:
        is_new, self.result = result is not self.result, result
        if is_new:
            self.result_changed.emit()
        if is_new or result is None:  # the figures say why there is none
            self.comparison_changed.emit()
        self._follow_staleness()

    def set_beat_comparison(self, result: Result, comparison: Comparison) -> None:
        self._reviewed = result, comparison
        self.comparison_changed.emit()

    def set_pinned(self, result: Result | None) -> None:
        if result is not self.pinned:
            self.pinned = result
            self.pinned_changed.emit()

    def _follow_staleness(self) -> None:
        if self._was_stale != self.stale:
            self._was_stale = self.stale
            self.stale_changed.emit()
        self._set_dimming(self.dims_result and self.stale, self.dims_preview and self.preview_is_stale)
        if (self.dims_result, self.dims_preview) == (self.stale, self.preview_is_stale):
            self._wait_to_dim.stop()
        elif not self._wait_to_dim.isActive():
            self._wait_to_dim.start()

    def _set_dimming(self, result: bool, preview: bool) -> None:
        if (result, preview) != (self.dims_result, self.dims_preview):
            self.dims_result, self.dims_preview = result, preview
            self.dimming_changed.emit()

    def select_lead(self, lead: int) -> None:
        if lead != self.lead:
            self.lead = lead
            self.lead_changed.emit()

    def go_to(self, sample: int, lead: int | None = None) -> None:
        """Select the beat at a sample: the images mark it and the traces scroll to it."""
        if self.record is None:
            return
        if lead is not None:
            self.select_lead(lead)
        self.cursor = min(max(int(sample), 0), self.record.length - 1)
        self.cursor_changed.emit()

    def set_reviewed_span(self, span: tuple[int, int] | None) -> None:
        self._reviewed_span = span
        self.reviewed_span_changed.emit()

    def selected_span(self) -> tuple[int, int] | None:
        """The beat under review, or else the cursor's row of the beat image, which may run from R to R."""
        cursor, reviewed, preview = self.cursor, self._reviewed_span, self.preview
        if cursor is None:
            return None
        if reviewed and reviewed[0] <= cursor < reviewed[1]:
            return reviewed
        if preview and (image := preview.inspection.beat_image):
            offset = self.offset(preview.original)
            if (row := image.row_at(cursor - offset, preview.original.rate)) is not None:
                return offset + int(image.edges[row]), offset + int(image.edges[row + 1])
        return None

    def offset(self, part: Record) -> int:
        """Where a part, such as `preview.original` or `result.decoded`, starts in `record`."""
        return part.first_sample - self.record.first_sample if self.record else 0

    def time_text(self, sample: float, decimals: int = 0) -> str:
        """A sample's time as the axes show it: from the start of the recording."""
        return clock((self.record.first_sample + sample) / self.record.rate, decimals) if self.record else ""

    def is_whole(self, part: Record) -> bool:
        return self.record is not None and part.length == self.record.length

    def span_text(self, part: Record) -> str:
        """What a figure describes: 'whole record, 0:00 to 5:00' or 'working span, 3:00 to 8:00'."""
        start = self.offset(part)
        whole = "chosen span" if self.source and self.source.uncut else "whole record"
        scope = whole if self.is_whole(part) else "working span"
        if self.source and self.source.compressed and part in (self.record, self.source.compressed.decoded):
            scope = "whole file"
        return f"{scope}, {self.time_text(start)} to {self.time_text(start + part.length)}"


def _remembered_tolerances(preferences: Preferences) -> Tolerances:
    defaults = asdict(Tolerances())
    try:
        return Tolerances(
            **{name: preferences.get(f"review/{name}_tolerance", defaults[name]) for name in defaults}
        )
    except InvalidRequest:
        return Tolerances()


def _rhythm_lead(record: Record) -> int:
    """Lead II, or else the first voltage in the order of reading."""
    leads = record.leads
    order = standard_order([lead.name for lead in leads])
    return min(order, key=lambda i: (standard_name(leads[i].name) != "II", leads[i].step_microvolts is None))

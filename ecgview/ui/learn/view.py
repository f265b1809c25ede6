"""What the panel's views have in common: redrawing, and trials of other settings on the working span."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from numpy.typing import NDArray
from PySide6.QtCore import SignalInstance
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from ecgview.codec.contract import Context, StageCache
from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.errors import UnreachableTarget
from ecgview.fidelity import compare
from ecgview.ui.saving import Table, settings_text
from ecgview.ui.state import State
from ecgview.ui.text import in_window

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

Outcome = TypeVar("Outcome")


class View(QWidget):
    """Redraws itself from the state, but only while it can be seen. `figure` is what saves as a picture."""

    figure: QWidget

    def __init__(self, state: State, *signals: SignalInstance) -> None:
        super().__init__()
        self.state = state
        for signal in (state.preview_changed, state.lead_changed, *signals):
            signal.connect(self.invalidate)

    def refresh(self) -> None:
        raise NotImplementedError

    def pause(self) -> None:
        """Stop any work in the background."""

    def advance(self, by: int) -> None:
        """Go forward or back, in a view that has an order."""

    def toggle_playing(self) -> None:
        """Start or stop, in a view that can be played."""

    def caption(self) -> str:
        """Under the saved figure: what it is of, where the figure itself does not say."""
        if (preview := self.state.preview) is None:
            return ""
        return f"{self.state.span_text(preview.original).capitalize()}. {settings_text(preview.settings)}"

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Numbers behind the figure that the preview lacks, to be saved beside the preview's."""
        return {}

    def table(self) -> Table | None:
        """The figure's curves under a row of headings, for a CSV file."""
        return None

    def invalidate(self) -> None:
        if self.isVisible():
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.pause()

    def why_empty(self) -> str:
        return self.state.no_preview_reason or "Waiting for the first result…"


def span_of(state: State, preview: "Preview") -> tuple[object, ...]:
    """Equal for previews of the same samples, whatever their settings."""
    part = preview.original
    return state.source, part.first_sample, part.length, part.source_leads


def lead_prdn(original: Record, decoded: Record) -> tuple[float | None, ...]:
    """Each lead's PRDN in percent; None where a lead is flat or missing."""
    return tuple(lead.prdn for lead in compare(original, decoded, beats=False).leads)


def mean_prdn(figures: Sequence[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return sum(known) / len(known) if known else None


def with_option(settings: Settings, option: str, cr: float) -> Settings:
    """These settings at a ratio; if their method lacks the option, the first method that has it."""
    takers = [name for name, method in METHODS.items() if any(each.name == option for each in method.options)]
    return settings.replace(method=settings.method if settings.method in takers else takers[0], cr=cr)


def ratio_of(preview: "Preview") -> float:
    """The ratio at which to compare other settings with a preview."""
    target = preview.settings.target
    return target.value if target.kind == "cr" else max(round(preview.cr, 1), 1)


@dataclass(frozen=True)
class Trial:
    """Other settings to try on `span`, the working span of `record`."""

    record: Record
    span: Record
    settings: Settings
    context: Context

    def preview(self) -> "Preview":
        """The block that the window would show with these settings."""
        from ecgview.explain.preview import preview  # late: it loads Numba

        at = self.span.first_sample - self.record.first_sample
        return preview(
            self.record, self.settings, at=at, cache=self.context.cache, progress=self.context.progress
        )


class Trials(Generic[Outcome]):
    """`outcomes` holds what `measure` made of each finished trial, or None if its target is out of reach."""

    def __init__(
        self, state: State, title: str, measure: Callable[[Trial], Outcome], on_change: Callable[[], None]
    ) -> None:
        self._state, self._title, self._measure, self._on_change = state, title, measure, on_change
        self._worker = state.jobs.worker()
        self._span: tuple[object, ...] = ()
        self._cache = StageCache(32)
        self._wanted: Sequence[Settings] = ()
        self.outcomes: dict[Settings, Outcome | None] = {}
        self.running = False

    def want(self, wanted: Sequence[Settings], *, forget_others: bool = False) -> None:
        """Make the trials that are not made yet. They give way while the main result is being worked out."""
        preview = self._state.preview
        assert preview is not None
        if (span := span_of(self._state, preview)) != self._span:
            self.stop()
            self._span, self.outcomes, self._cache = span, {}, StageCache(32)
        if forget_others:
            self.outcomes = {each: self.outcomes[each] for each in wanted if each in self.outcomes}
        missing = [settings for settings in wanted if settings not in self.outcomes]
        if self._state.preview_is_stale or not missing:
            self.stop()
        elif not self.running or set(wanted) != set(self._wanted):
            self._wanted, self.running = wanted, True
            self._start(preview, missing)

    def stop(self) -> None:
        self.running = False
        self._worker.cancel()

    def _start(self, current: "Preview", missing: list[Settings]) -> None:
        record, span, cache = self._state.record, current.original, self._cache
        assert record is not None

        def work(progress: Progress) -> None:
            for number, settings in enumerate(missing):
                share = part_of(progress, number / len(missing), (number + 1) / len(missing))
                try:
                    outcome = self._measure(Trial(record, span, settings, Context(share, cache)))
                except UnreachableTarget:
                    outcome = None
                self._worker.publish((settings, outcome))

        def fail(error: Exception) -> None:
            self._end()
            self._state.failed.emit(in_window(error))

        self._worker.submit(
            work, self._end, title=self._title, on_partial=self._receive, on_cancel=self._end, on_error=fail
        )

    def _receive(self, trial: tuple[Settings, Outcome | None]) -> None:
        self.outcomes[trial[0]] = trial[1]
        self._on_change()

    def _end(self, _: object = None) -> None:
        if self.running:
            self.running = False
            self._on_change()

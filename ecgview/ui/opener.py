"""Every way of opening something: the request, the questions it may raise, and the reading on a worker."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from ecgview.codec.decoder import decompress, open_container
from ecgview.core import compilation
from ecgview.core.clock import clock
from ecgview.core.progress import Progress
from ecgview.errors import DamagedFile, EcgviewError, InvalidRequest, explain
from ecgview.fidelity import align
from ecgview.fidelity.pairing import DIFFERENT_PATIENTS
from ecgview.formats import list_annotators, list_channels, read
from ecgview.formats.examples import EXAMPLES
from ecgview.ui.actions import Actions, slot
from ecgview.ui.controls.remembered import settings_for
from ecgview.ui.dialogs.channels import ChannelsDialog
from ecgview.ui.dialogs.common import ask_open_paths, offer
from ecgview.ui.dialogs.missing import MissingDialog
from ecgview.ui.dialogs.physionet import PhysioNetDialog
from ecgview.ui.dialogs.span import SpanDialog
from ecgview.ui.results import Result
from ecgview.ui.state import Source, State
from ecgview.ui.text import can_mend, in_window, menu_text

FIRST_EXAMPLE = "mitbih208"
_MOST_RECENT = 10
_ONLY = ", only "  # parts a title from its span


@dataclass(frozen=True)
class ToOpen:
    """An original, as a `path` or the key of an `example`; a `compressed` file; or both.

    `start` and `duration` choose the span of an original that is to be coded, as in `Record.select`.
    """

    path: Path | None = None
    example: str | None = None
    compressed: Path | None = None
    read_options: dict[str, Any] = field(default_factory=dict)
    salvage: bool = False
    start: float = 0
    duration: float | None = None
    is_recent: bool = True  # whether it joins the list of recent files

    @property
    def has_original(self) -> bool:
        return bool(self.path or self.example)


class Salvageable(EcgviewError):
    """A damaged .ecgz, part of which can still be read."""


def is_compressed(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(4) == b"ECGZ" or path.suffix.lower() == ".ecgz"
    except OSError:
        return path.suffix.lower() == ".ecgz"


def open_source(request: ToOpen, open_now: ToOpen, open_name: str) -> tuple[ToOpen, Source]:
    """Runs on a worker. Returns what was opened, which may be more than was asked for.

    An .ecgz that bears `open_name` joins the original of `open_now`. Fitting is not enough: the records of
    one database all fit each other.
    """
    if request.compressed is None:
        return request, _cut(_original(request), request)
    result = _compressed(request.compressed, request.salvage)
    if request.has_original:
        return request, _beside(_original(request), result)
    if open_now.has_original and open_name and result.decoded.name == open_name:
        with suppress(EcgviewError):
            pair = replace(open_now, compressed=request.compressed, salvage=request.salvage)
            return pair, _beside(_original(open_now), result)
    return request, Source(result.decoded, request.compressed.name, compressed=result)


def _original(request: ToOpen) -> Source:
    if request.path is None:
        example = EXAMPLES[request.example or ""]
        return Source(example.load(), example.title, credit=example.credit)
    record = read(request.path, **request.read_options)
    if record.losses and not any(
        "with loss" in warning for warning in record.warnings
    ):  # or a reader said so
        doubt = f"{request.path.name} is itself lossy: errors against the recording may be larger"
        record = replace(record, warnings=(doubt, *record.warnings))
    return Source(record, request.path.name, request.path, request.read_options)


def _cut(source: Source, request: ToOpen) -> Source:
    """Every view, Export and the copied command then work on the span as they would on a whole record."""
    if not request.start and request.duration is None:
        return source
    span = source.record.select(start=request.start, duration=request.duration)
    if span.length == source.record.length:
        return source
    first = span.first_sample / span.rate
    title = f"{source.title}{_ONLY}{clock(first)} to {clock(first + span.duration)}"
    return replace(source, record=span, title=title, uncut=source.record)


def _compressed(path: Path, salvage: bool) -> Result:
    compilation.watch()
    try:
        decoded = decompress(path, salvage=salvage)
    except DamagedFile as damage:
        try:
            decompress(path, salvage=True)
        except EcgviewError:
            raise damage from None
        raise Salvageable(in_window(damage)) from None
    container = open_container(path, salvage=salvage)
    return Result.of_file(None, decoded, container.header.settings, container.size, path)


def _beside(source: Source, result: Result) -> Source:
    assert result.path is not None
    try:
        original, decoded = align(source.record, result.decoded)
    except InvalidRequest as error:
        raise InvalidRequest(f"{result.path.name} does not fit {source.title}: {error}") from None
    warnings = sorted(
        [*original.warnings, *decoded.warnings], key=lambda each: DIFFERENT_PATIENTS not in each
    )
    if result.decoded.name not in ("", original.name):
        warnings.append(
            f"{result.path.name} was made from a record named {result.decoded.name}, not {original.name}"
        )
    record = replace(original, warnings=tuple(warnings))
    compressed = Result.of_file(record, decoded, result.settings, result.size, result.path)
    return replace(source, record=record, compressed=compressed)


class Opener(QObject):
    """What is open stays open until its successor has been read."""

    folder_wanted = Signal(object, object)  # a folder of records, and one of their .ecgz files or None

    def __init__(self, state: State, actions: Actions, window: QWidget) -> None:
        super().__init__(window)
        self._state, self._actions, self._window = state, actions, window
        self._worker = state.jobs.worker()
        self._open_now = ToOpen()
        self._physionet: PhysioNetDialog | None = None
        actions.add("open", "File", "Open…", self._choose, "Ctrl+O", group=10)
        self._add_menu("recent", "Open recent", self._list_recent)
        self._add_menu("examples", "Open example", self._list_examples)
        actions.add("physionet", "File", "Open from PhysioNet…", self._choose_physionet, group=10)
        actions.add(
            "open_compressed", "File", "Compare with an .ecgz…", self._choose_compressed, "Ctrl+K", group=20
        )
        actions.add("open_original", "File", "Open its original…", self._choose_original, group=20)
        actions.add("channels", "File", "Channels…", self._choose_channels, "Ctrl+L", group=20)
        actions.add(
            "scale",
            "File",
            "Rate, scale and columns…",
            lambda: self._ask_how_to_read(self._open_now),
            group=20,
        )
        self._add_menu("annotators", "Annotation file", self._list_annotators, group=20)
        choose_span = actions.add(
            "span", "Codec", "Span to code…", self._choose_span, "Ctrl+Shift+S", group=10
        )
        state.span_wanted.connect(choose_span.trigger)
        self._enable()

    def open_paths(self, paths: Sequence[Path], read_options: dict[str, Any] | None = None) -> None:
        """A record, an .ecgz, or one of each in either order; or a folder, and then that of its .ecgz."""
        if 0 < len(paths) <= 2 and all(path.is_dir() for path in paths):
            folders = [path.resolve() for path in paths]
            self._remember(folders)
            self.folder_wanted.emit(folders[0], folders[1] if folders[1:] else None)
            return
        compressed = [path.absolute() for path in paths if is_compressed(path)]
        records = [path.absolute() for path in paths if not is_compressed(path)]
        if len(records) > 1 and len({path.with_suffix("") for path in records}) == 1:
            records = [next((path for path in records if path.suffix.lower() == ".hea"), records[0])]
        if len(compressed) == 2 and not records:  # a lossless file is as good an original as any
            records = [compressed.pop(0)]
        if len(records) > 1 or len(compressed) > 1:
            self._state.failed.emit(
                "Open one record, one .ecgz, a record together with its .ecgz, or a folder."
            )
        elif paths:
            record, its_ecgz = next(iter(records), None), next(iter(compressed), None)
            self.open(ToOpen(record, compressed=its_ecgz, read_options=read_options or {}), may_pair=True)

    def open(self, request: ToOpen, *, may_pair: bool = False) -> None:
        open_now, record = self._open_now, self._state.record
        open_name = record.name if may_pair and record else ""

        def work(progress: Progress) -> tuple[ToOpen, Source]:
            return open_source(request, open_now, open_name)

        def fail(error: EcgviewError) -> None:
            message = self._state.masked(in_window(error), request.path, request.compressed)
            if request.path and can_mend(explain(error)):
                self._ask_how_to_read(request, error)
            elif isinstance(error, Salvageable):
                detail = (
                    "Its sound parts can be opened. The rest is marked as missing; the file is not changed."
                )
                retry = partial(self.open, replace(request, salvage=True), may_pair=may_pair)
                offer(self._window, message, detail, "Open the sound parts", retry)
            else:
                self._state.failed.emit(message)

        self._worker.submit(work, self._take, title="Opening", on_error=fail)

    def _take(self, opened: tuple[ToOpen, Source]) -> None:
        self._open_now, source = opened
        state = self._state
        state.set_source(
            source, source.compressed.settings if source.compressed else settings_for(state, source.record)
        )
        self._enable()
        if self._open_now.example is None and self._open_now.is_recent:
            self._remember([path for path in (self._open_now.path, self._open_now.compressed) if path])

    def _remember(self, opened: Sequence[Path]) -> None:
        paths = list(map(str, opened))
        others = [entry for entry in self._recent() if entry != paths]
        self._state.preferences.set("recent", [paths, *others][:_MOST_RECENT])

    def _enable(self) -> None:
        self._actions["open_compressed"].setEnabled(self._open_now.has_original)
        self._actions["open_original"].setEnabled(self._open_now.compressed is not None)
        self._actions["channels"].setEnabled(bool(self._open_now.path and not self._open_now.compressed))
        self._actions["span"].setEnabled(self._open_now.has_original and not self._open_now.compressed)
        self._actions["scale"].setEnabled(
            bool(self._open_now.path and not is_compressed(self._open_now.path))
        )

    def _ask_how_to_read(self, request: ToOpen, error: EcgviewError | None = None) -> None:
        assert request.path is not None
        dialog = MissingDialog(self._state, request.path, error, request.read_options, self._window)
        dialog.accepted.connect(lambda: self.open(replace(request, read_options=dialog.options())))
        dialog.open()

    def _choose(self) -> None:
        self.open_paths(ask_open_paths(self._window, self._state, "Open a record, an .ecgz, or both"))

    def _choose_span(self) -> None:
        state, request = self._state, self._open_now
        assert state.source is not None
        source = state.source
        whole = replace(source, record=source.uncut or source.record, uncut=None)
        if source.uncut:
            whole = replace(whole, title=source.title.rpartition(_ONLY)[0])

        def take(start: float, duration: float | None) -> None:
            if state.source is source:
                self._open_now = replace(request, start=start, duration=duration)
                state.set_span(_cut(whole, self._open_now))

        dialog = SpanDialog(whole.record, source.record, self._window)
        dialog.chosen.connect(take)
        dialog.open()

    def _choose_physionet(self) -> None:
        if self._physionet is None:
            self._physionet = PhysioNetDialog(self._state, self._window)
            self._physionet.fetched.connect(lambda header: self.open_paths([header]))
        self._physionet.open()

    def _choose_compressed(self) -> None:
        for path in ask_open_paths(self._window, self._state, "Compare with an .ecgz", only_ecgz=True)[:1]:
            self.open(replace(self._open_now, compressed=path, salvage=False))

    def _choose_original(self) -> None:
        for path in ask_open_paths(self._window, self._state, "Open the original")[:1]:
            self.open(replace(self._open_now, path=path, example=None, read_options={}))

    def _choose_channels(self) -> None:
        request, record = self._open_now, self._state.record
        if request.path is None or record is None:
            return
        path, given = request.path, {k: v for k, v in request.read_options.items() if k != "leads"}

        def work(progress: Progress) -> list[tuple[str, float]]:
            scale = {name: value for name, value in given.items() if name != "annotator"}
            return [(channel.name, channel.rate) for channel in list_channels(path, **scale)]

        def ask(channels: list[tuple[str, float]]) -> None:
            dialog = ChannelsDialog(channels, record.source_leads, self._window)
            dialog.accepted.connect(
                lambda: self.open(replace(request, read_options={**given, "leads": dialog.chosen()}))
            )
            dialog.open()

        self._worker.submit(work, ask, title="Listing the channels")

    def _add_menu(self, name: str, title: str, fill: Callable[[QMenu], None], group: int = 10) -> None:
        menu = QMenu(title, self._window)
        menu.aboutToShow.connect(menu.clear)
        menu.aboutToShow.connect(lambda: fill(menu))
        self._actions.add(name, "File", title, lambda: None, group=group).setMenu(menu)

    def _recent(self) -> list[list[str]]:
        entries: list[Any] = self._state.preferences.get("recent", [])
        return [
            each for each in entries if isinstance(each, list) and all(isinstance(path, str) for path in each)
        ]

    def _list_recent(self, menu: QMenu) -> None:
        if self._state.hides_patient:
            menu.addAction("Hidden with the patient").setEnabled(False)
            return
        for entry in self._recent():
            paths = [Path(path) for path in entry]
            title = " with ".join(str(Path(path.parent.name, path.name)) for path in paths)
            menu.addAction(menu_text(title), slot(self.open_paths, paths))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)
        else:
            menu.addSeparator()
            menu.addAction("Clear this list", lambda: self._state.preferences.set("recent", []))

    def _list_annotators(self, menu: QMenu) -> None:
        request, annotators = self._open_now, []
        with suppress(EcgviewError):
            annotators = list_annotators(request.path) if request.path else []
        taken = request.read_options.get("annotator", annotators[0] if len(annotators) == 1 else "atr")
        group = QActionGroup(menu)
        for annotator in annotators:
            chosen = replace(request, read_options={**request.read_options, "annotator": annotator})
            action = menu.addAction(menu_text(f".{annotator}"), slot(self.open, chosen))
            group.addAction(action).setCheckable(True)
            action.setChecked(annotator == taken.lower().removeprefix("."))
        if menu.isEmpty():
            menu.addAction("This record has none").setEnabled(False)

    def _list_examples(self, menu: QMenu) -> None:
        for key, example in EXAMPLES.items():
            menu.addAction(menu_text(example.title), slot(self.open, ToOpen(example=key)))

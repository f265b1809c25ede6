"""Starting and ending the application. Nothing heavy is imported before the window is drawn."""

import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from ecgview import __version__, precompile
from ecgview.core import compilation
from ecgview.core.progress import Progress
from ecgview.ui.display import start_qt
from ecgview.ui.faults import FaultMessages
from ecgview.ui.file_events import FileOpenEvents
from ecgview.ui.jobs import GarbageCollector
from ecgview.ui.opener import FIRST_EXAMPLE, Opener, ToOpen
from ecgview.ui.preferences import Preferences, default_path
from ecgview.ui.state import State
from ecgview.ui.window import MainWindow

# Importing these ahead saves more than half of the wait for the first Open and the first Review.
_NEEDED_LATER = ("wfdb", "ecgview.fidelity.beat_errors", "ecgview.fidelity.median_beats", "scipy.interpolate")


def run(record: Path | None, compressed: Path | None, read_options: dict[str, Any]) -> int:
    """Open the window on a record, an .ecgz, both, a folder, or else an example. Returns the exit code.

    Beside the arguments of `read`, the options may have the `start` and `duration` of the span to code.
    """
    with (
        precompile.on_another_core("code_plane"),
        session(record, compressed, read_options) as (application, _),
    ):
        return application.exec()


@contextmanager
def session(
    record: Path | None, compressed: Path | None, read_options: dict[str, Any]
) -> Iterator[tuple[QApplication, MainWindow]]:
    """The application, set up once for the process, with its window shown."""
    start_qt()
    application = cast(QApplication, QApplication.instance())
    application.setApplicationName("ecgview")
    application.setApplicationVersion(__version__)
    application.setDesktopFileName("ecgview")
    application.setWindowIcon(QIcon(str(files("ecgview.ui") / "assets" / "ecgview.svg")))
    signal.signal(signal.SIGINT, lambda *_: application.exit(130))
    GarbageCollector(application)
    from_finder = FileOpenEvents(application)

    span = {name: value for name, value in read_options.items() if name in ("start", "duration")}
    read_options = {name: value for name, value in read_options.items() if name not in span}

    def open_first(opener: Opener) -> None:
        if record and record.is_dir():
            opener.open_paths([record, compressed] if compressed else [record])
        elif record and span and not compressed:
            opener.open(ToOpen(record.absolute(), read_options=read_options, **span))
        elif record and compressed:
            opener.open(ToOpen(record.absolute(), None, compressed.absolute(), read_options))
        elif path := record or compressed:
            opener.open_paths([path], read_options)
        elif not from_finder.waiting:
            opener.open(ToOpen(example=FIRST_EXAMPLE, **span))
        from_finder.deliver_to(opener.open_paths)

    with shown_window(State(Preferences(default_path())), open_first) as window:
        yield application, window


@contextmanager
def shown_window(state: State, open_first: Callable[[Opener], object]) -> Iterator[MainWindow]:
    """A window that calls `open_first` once it is drawn. On leaving, its jobs and its compiling stop.

    While the user looks at the first result, what would otherwise be waited for is compiled and imported.
    """
    window = MainWindow(state)
    window.ready.connect(lambda: open_first(window.opener))
    with closing(FaultMessages(window)), ExitStack() as stack:

        def prepare(_: Progress) -> None:
            stack.enter_context(precompile.in_background())
            for name in _NEEDED_LATER:
                import_module(name)

        def prepare_once_idle() -> None:
            if (state.preview or state.no_preview_reason) and not state.jobs.busy:
                state.jobs.changed.disconnect(prepare_once_idle)
                state.jobs.single_use().submit(prepare, lambda _: None)

        state.jobs.changed.connect(prepare_once_idle)
        window.show()
        try:
            yield window
        finally:
            with compilation.abandoned():
                state.jobs.close()

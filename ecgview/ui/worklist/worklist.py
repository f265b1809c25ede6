"""An open folder: its rows, and the background work that fills them in and acts on them."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ecgview.collection.runner import Run, Work, default_jobs
from ecgview.core.progress import Progress, part_of
from ecgview.errors import EcgviewError, UnreadableFile
from ecgview.ui.jobs import Worker
from ecgview.ui.state import State
from ecgview.ui.text import in_window
from ecgview.ui.worklist.reading import Judge, List, Read, first_rows, remarks_of, rows_of
from ecgview.ui.worklist.rows import CANCELLED, FAILED, PASSED_OVER, UNDONE, Details, Finding, Outcome, Row
from ecgview.ui.worklist.tasks import Order, tasks_for, why_passed_over

_FIRST_FILES = 100  # a folder with more shows these while another process lists it
_MOST_ON_THREADS = 8  # rows; more would keep Python's lock from the window, and repay a process's start
_TASKS_A_RUN = 500  # making many more at once would stall the window
_SOON = 60  # rows that a worker reaches before a fresh process would
_DOING = {"Compress": "Compressing", "Verify": "Verifying", "Export": "Exporting", "Restore": "Restoring"}


class Worklist(QObject):
    """`in_sight` gives the rows on the screen, which are filled in first."""

    changed = Signal()  # a few times a second at most
    listed = Signal()

    def __init__(self, state: State, in_sight: Callable[[], list[Row]], parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._in_sight = state, in_sight
        self.folder: Path | None = None
        self.elsewhere: Path | None = None  # another folder with its .ecgz files
        self.rows: list[Row] = []
        self.is_listed = False
        self.report, self.is_report_bad = "", False  # of the last action
        self._done = ""  # the last action, once it is over
        self._lister, self._reader, self._judge, self._actor = (state.jobs.worker() for _ in range(4))
        self._queues: dict[Worker, list[Row]] = {}
        self._read_options: dict[str, dict[str, Any]] = {}  # by original; they outlast a Refresh
        self._acting: tuple[Order, Sequence[Row]] | None = None
        self._tell = QTimer(self, singleShot=True, interval=250)
        self._tell.timeout.connect(self.changed)
        self._look = QTimer(self, singleShot=True, interval=400)
        self._look.timeout.connect(self._put_sight_first)
        self.changed.connect(self._count_outcomes)
        self._actor.changed.connect(self._conclude)
        state.tolerances_changed.connect(self._judge_again)

    @property
    def is_acting(self) -> bool:
        return self._acting is not None

    @property
    def homes(self) -> list[Path]:
        """The open folders, with that of the .ecgz files first."""
        return list(filter(None, (self.elsewhere, self.folder)))

    def open(self, folder: Path | None, elsewhere: Path | None = None) -> None:
        """Forget everything, and read a folder; with None, none."""
        for worker in (self._lister, self._reader, self._judge):
            worker.cancel()
        self.folder, self.elsewhere = folder, None if elsewhere == folder else elsewhere
        self.rows, self.is_listed, self.report, self._done = [], False, "", ""
        self.changed.emit()
        self._list()

    def read_with(self, row: Row, options: dict[str, Any]) -> None:
        """Keep what the user has said of a row's original, but no choice of leads: all are to be stored."""
        options = {name: value for name, value in options.items() if name != "leads"}
        if options != row.read_options:
            row.read_options = self._read_options[row.original] = options
            row.details = row.finding = row.outcome = None
            self._fill_in()

    def follow_sight(self) -> None:
        self._look.start()

    def _list(self) -> None:
        folder, elsewhere, lister, is_first = self.folder, self.elsewhere, self._lister, not self.rows
        if folder is None:
            return

        def work(progress: Progress) -> list[Row]:
            first = first_rows(folder, _FIRST_FILES)
            if first and is_first:
                lister.publish(first)
            is_large = first is not None or (elsewhere and first_rows(elsewhere, _FIRST_FILES) is not None)
            (entries,) = Run([List(folder, elsewhere)], progress=progress, apart=bool(is_large))
            if isinstance(entries, str):
                raise UnreadableFile(entries)
            return rows_of(entries)

        def stop(why: str) -> None:
            self._done = ""
            self.report, self.is_report_bad = f"{why} Refresh lists it again.", True
            self.changed.emit()

        def fail(error: EcgviewError) -> None:
            stop("The folder cannot be listed.")
            if not self._state.hides_patient:
                self._state.failed.emit(in_window(error))

        lister.submit(
            work,
            self._take_listing,
            title="Listing the folder",
            on_partial=self._take_rows,
            on_error=fail,
            on_cancel=lambda: stop("The list is not complete."),
        )

    def _take_rows(self, rows: list[Row]) -> None:
        """A file that was listed before keeps its row, and what is known of it unless its partner is new."""
        known = {row.original or row.name: row for row in self.rows}
        self.rows = []
        for number, row in enumerate(rows, 1):
            if old := known.pop(row.original or row.name, None):
                if old.compressed != row.compressed:
                    old.compressed, old.details, old.finding = row.compressed, None, row.finding
                old.output_name, row = row.output_name, old
            row.number, row.read_options = number, self._read_options.get(row.original, {})
            self.rows.append(row)
        self.changed.emit()

    def _take_listing(self, rows: list[Row]) -> None:
        self.is_listed = True
        self._take_rows(rows)
        self._fill_in()
        self.listed.emit()

    def _fill_in(self) -> None:
        if self.is_listed and not self.is_acting:
            self._read()
            self._judge_rest()

    def _read(self) -> None:
        def take(row: Row, found: tuple[Details, Finding | None]) -> None:
            row.details, row.finding = found[0], row.finding or found[1]

        self._work_through(self._reader, _lacks_details, Read, take, "Reading the records", 1)

    def _judge_rest(self) -> None:
        task = partial(Judge, tolerances=self._state.tolerances)

        def take(row: Row, finding: Finding) -> None:
            row.finding = finding

        cores = max(default_jobs() - 1, 1)  # one is left to the window
        self._work_through(self._judge, _lacks_verdict, task, take, "Checking the compressed files", cores)

    def _work_through(
        self,
        worker: Worker,
        is_due: Callable[[Row], bool],
        task: Callable[[str, str, dict[str, Any]], Work[Any]],
        take: Callable[[Row, Any], None],
        title: str,
        jobs: int,
    ) -> None:
        rows = self._queues[worker] = list(filter(is_due, dict.fromkeys(self._in_sight() + self.rows)))
        apart = len(self.rows) > _MOST_ON_THREADS

        def work(progress: Progress) -> None:
            tasks = [task(row.original, row.compressed, row.read_options) for row in rows]
            _publish(worker, rows, Run(tasks, jobs=jobs, progress=progress, apart=apart))

        def take_one(pair: tuple[Row, Any]) -> None:
            take(*pair)
            self._tell_soon()

        if rows:
            worker.submit(work, lambda _: self.changed.emit(), title=title, on_partial=take_one)
        else:
            worker.cancel()

    def _put_sight_first(self) -> None:
        """Work that the user has cancelled stays so."""
        for worker, is_due, restart in (
            (self._reader, _lacks_details, self._read),
            (self._judge, _lacks_verdict, self._judge_rest),
        ):
            if worker.title:
                soon = set(islice(filter(is_due, self._queues[worker]), _SOON))
                if any(is_due(row) and row not in soon for row in self._in_sight()):
                    restart()

    def _judge_again(self) -> None:
        for row in self.rows:
            row.finding = self._if_current(row.finding)
        self.changed.emit()
        if self.is_listed and not self.is_acting:
            self._judge_rest()

    def _if_current(self, finding: Finding | None) -> Finding | None:
        return finding if finding and finding.tolerances in (None, self._state.tolerances) else None

    def _tell_soon(self) -> None:
        if not self._tell.isActive():
            self._tell.start()

    def act(self, order: Order, rows: Sequence[Row]) -> None:
        """Every one of the rows ends with an outcome, and the `report` counts them."""
        for worker in (self._reader, self._judge):
            worker.cancel()
        for row in self.rows:
            row.outcome = None
        for row in rows:
            why = why_passed_over(order.action, row)
            row.outcome = Outcome(PASSED_OVER, why) if why else None
        due, actor, limits = [row for row in rows if not row.outcome], self._actor, self._state.tolerances
        homes, apart = self.homes, len(self.rows) > _MOST_ON_THREADS

        def work(progress: Progress) -> None:
            planning = 0.2 if order.key else 0  # every record is read for the key
            pairs = tasks_for(order, due, homes, limits, apart, part_of(progress, 0, planning))
            doing = part_of(progress, planning, 1)
            for first in range(0, len(due), _TASKS_A_RUN):
                some, tasks = zip(*islice(pairs, _TASKS_A_RUN), strict=True)
                share = part_of(doing, first / len(due), (first + len(some)) / len(due))
                _publish(actor, some, Run(tasks, progress=share, apart=apart))

        def fail(error: EcgviewError) -> None:
            outcome = Outcome(FAILED, remarks_of(in_window(error)))
            for row in due:
                row.outcome = row.outcome or outcome

        self._done = ""
        title, writes = _DOING[order.action], order.action != "Verify"
        actor.submit(
            work, lambda _: None, title=title, writes=writes, on_partial=self._take_outcome, on_error=fail
        )
        self._acting, self.report, self.is_report_bad = (order, rows), f"{title}…", False
        self.changed.emit()

    def _take_outcome(self, pair: tuple[Row, Outcome]) -> None:
        row, outcome = pair
        row.outcome = outcome
        if outcome.output:
            row.compressed = outcome.output
            row.details = row.details and replace(row.details, compressed_size=outcome.size)
        if outcome.finding:
            row.finding = self._if_current(outcome.finding)
        self._tell_soon()

    def _conclude(self) -> None:
        """Once the worker has really stopped: only then is it certain what is on the disk."""
        if self._acting is None or self._actor.busy:
            return
        (order, rows), self._acting = self._acting, None
        cancelled = Outcome(CANCELLED, "It may not have had its turn.")
        for row in rows:
            if row.outcome is None and order.makes_partners and order.overwrite:
                row.details = row.finding = None  # its file may have been replaced at the last moment
            row.outcome = row.outcome or cancelled
        self._done = order.action
        self._count_outcomes()
        self._state.noted.emit(self.report)
        if order.makes_partners and any(row.outcome and row.outcome.output for row in rows):
            self.elsewhere = None if order.destination == self.folder else order.destination
        self.is_listed = not order.makes_partners
        self.changed.emit()
        if order.makes_partners:
            self._list()
        else:
            self._fill_in()

    def _count_outcomes(self) -> None:
        """Again with each change, since a file may prove doubtful later, or by other tolerances."""
        if not self._done:
            return
        outcomes = [(row.outcome.status, row) for row in self.rows if row.outcome]
        counts = Counter(status for status, _ in outcomes)
        doubts = Counter(status for status, row in outcomes if row.is_done_in_doubt)
        parts = [
            f"{count:,} {status}" + (f" ({doubts[status]:,} doubtful)" if doubts[status] else "")
            for status, count in sorted(counts.items(), key=lambda each: (each[0] in UNDONE, each[0]))
        ]
        self.report = f"{self._done}: {', '.join(parts)}."
        self.is_report_bad = bool(doubts or counts[FAILED])


def _lacks_details(row: Row) -> bool:
    return row.details is None and row.is_record


def _lacks_verdict(row: Row) -> bool:
    return row.finding is None and bool(row.compressed)


def _publish(worker: Worker, rows: Sequence[Row], run: Run[Any]) -> None:
    with closing(iter(run)) as results:
        for pair in zip(rows, results, strict=True):
            worker.publish(pair)

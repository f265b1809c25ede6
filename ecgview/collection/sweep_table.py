"""What a sweep measured: a row for each record, lead and combination of settings, and their means."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.core.atomic import atomic_output
from ecgview.core.tables import table_output
from ecgview.errors import InvalidRequest, prefixed
from ecgview.fidelity.measures import MICROVOLTS, LeadFidelity

Row = dict[str, Any]

CHART_SUFFIXES = (".svg", ".pdf")
_MEASURES = ("prd", "prdn", "rms", "max_error", "wave_error", "unit", "quality")


@dataclass(frozen=True)
class Measurement:
    """One file: its `size` in bytes, its ratio, and each lead's errors."""

    size: int
    cr: float
    leads: tuple[LeadFidelity, ...]


@dataclass(frozen=True)
class Trial:
    """One record with one combination, or the `error` that stopped it. An unread record has no `settings`."""

    record: str
    files: tuple[Path, ...]
    settings: Settings | None
    found: Measurement | None
    error: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sweep:
    """The `trials`, and the `options` that were named, which get a column each."""

    trials: tuple[Trial, ...]
    options: tuple[str, ...]

    @property
    def rows(self) -> list[Row]:
        """The CSV's rows, as `pandas.DataFrame` takes them. A figure that does not exist is None."""
        return [
            {"record": trial.record, "lead": lead.name, **self._cells(trial.settings)}
            | {"bytes": trial.found.size, "cr": trial.found.cr}
            | {name: getattr(lead, name) for name in _MEASURES}
            for trial in self.trials
            if trial.settings and trial.found
            for lead in trial.found.leads
        ]

    @property
    def means(self) -> list[Row]:
        """For each combination, the mean `cr` of its `records`, and the mean errors of their voltage leads.

        A combination that failed on a record has None, since a mean of fewer records would mislead.
        """
        groups: dict[Settings, list[Measurement | None]] = defaultdict(list)
        for trial in self.trials:
            if trial.settings:
                groups[trial.settings].append(trial.found)
        means = []
        for settings, outcomes in groups.items():
            made = [each for each in outcomes if each]
            whole = made if len(made) == len(outcomes) else []
            leads = [lead for each in whole for lead in each.leads if lead.unit == MICROVOLTS]
            errors = {name: _mean(getattr(lead, name) for lead in leads) for name in ("prd", "prdn", "rms")}
            ratio = _mean(each.cr for each in whole)
            means.append({**self._cells(settings), "records": len(made), "cr": ratio, **errors})
        return means

    @property
    def errors(self) -> list[str]:
        """Why each record or trial that has no rows has none."""
        return [
            prefixed(f"{each.record}{f' ({each.settings})' if each.settings else ''}: ", each.error)
            for each in self.trials
            if each.error
        ]

    @property
    def warnings(self) -> list[str]:
        """What the readers said of the records."""
        said = (prefixed(f"{each.record}: ", warning) for each in self.trials for warning in each.warnings)
        return list(dict.fromkeys(said))

    def write_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the rows.

        Args:
            path: The CSV file, which appears whole or not at all.
            overwrite: Whether to replace a file that is there.

        Raises:
            UnwritableFile: The file exists or cannot be written.
        """
        heads = ["record", "lead", *self._cells(Settings()), "bytes", "cr", *_MEASURES]
        with table_output(path, overwrite=overwrite, inputs=self._files, encoding="utf-8") as write_row:
            write_row(heads)
            for row in self.rows:
                row["unit"] = row["unit"].replace("µ", "u")
                write_row(map(row.get, heads))

    def write_chart(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Draw the mean PRD and PRDN against the ratio, with a line for each combination but the target.

        Args:
            path: An SVG or PDF file, which appears whole or not at all.
            overwrite: Whether to replace a file that is there.

        Raises:
            InvalidRequest: The file is of another kind, or there is no mean to draw.
            UnwritableFile: The file exists or cannot be written.
        """
        from ecgview.report.rate_distortion import chart  # loads ReportLab

        suffix, means = Path(path).suffix.lower(), [each for each in self.means if each["prdn"] is not None]
        if suffix not in CHART_SUFFIXES:
            raise InvalidRequest(
                f"a chart must end in {' or '.join(CHART_SUFFIXES)}, not {Path(path).name!r}"
            )
        if not means:
            raise InvalidRequest("there is no chart, since no combination has a mean")
        names = ("method", "recipe", *self.options)
        varied = [name for name in names if len({each[name] for each in means} - {None}) > 1]
        lines: dict[str, list[Row]] = defaultdict(list)
        for each in means:
            lines[_label(each, varied) or each["method"]].append(each)
        shared = _label(means[0], [name for name in names if len({each[name] for each in means}) == 1])
        count = means[0]["records"]
        title = f"Mean of {count:,} record{'s' * (count > 1)}{shared and ': '}{shared}"
        with atomic_output(Path(path), overwrite=overwrite, inputs=self._files) as scratch:
            scratch.write_bytes(chart(title, lines, suffix))

    @property
    def _files(self) -> set[Path]:
        return {file for trial in self.trials for file in trial.files}

    def _cells(self, settings: Settings) -> Row:
        options = {**settings.options, "departures": " ".join(settings.departures) or None}
        return {
            "method": settings.method,
            "recipe": settings.recipe if METHODS[settings.method].has_recipes else None,
            **{name: options.get(name) for name in self.options},
            "target": settings.target.kind,
            "value": None if settings.target.kind in ("lossless", "within") else settings.target.value,
        }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _label(row: Row, names: Iterable[str]) -> str:
    words = (
        row[name] if name == "method" else f"{name.replace('_', ' ')} {row[name]}"
        for name in names
        if row[name] is not None
    )
    return ", ".join(words)

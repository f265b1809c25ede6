"""A row of the worklist, and what is known of it. Paths are text, which is far quicker by the thousand."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ecgview.core.tolerances import Tolerances


class Standing(IntEnum):
    """From what needs a look most to what needs none."""

    DOUBTFUL = 0
    UNPROVEN = 1
    WAITING = 2
    NOT_COMPRESSED = 3
    GOOD = 4
    PASSED_OVER = 5


@dataclass(frozen=True, slots=True)
class Details:
    """From the original or, without one, from the .ecgz. `size` is the bytes of the original's files."""

    patient: str = ""
    patient_id: str = ""
    start: str = ""
    seconds: float | None = None
    size: int | None = None
    compressed_size: int | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    """A verdict in a few `words` and as a `sentence`, by the `tolerances` if it depends on them.

    `error` is the largest of any sample, in µV. `remarks` may name files or the patient.
    """

    standing: Standing
    words: str
    sentence: str = ""
    remarks: str = ""
    error: float | None = None
    is_bound: bool = False
    tolerances: Tolerances | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    """What an action did to a row. Compress gives its `output` and `size`; it or Verify, a `finding`.

    `is_doubtful` is set for a file that is judged apart from the row's own .ecgz.
    """

    status: str
    remarks: str = ""
    output: str = ""
    size: int | None = None
    finding: Finding | None = None
    is_doubtful: bool | None = None


UNDONE = FAILED, PASSED_OVER, CANCELLED = "failed", "passed over", "cancelled"
UNREADABLE, DAMAGED, NO_MATCH = "Cannot be read", "Damaged", "Cannot be compared"
UNANSWERED = "Needs information"
CANNOT_OPEN = UNREADABLE, DAMAGED, NO_MATCH, UNANSWERED
_WAITING = Finding(Standing.WAITING, "…", "Not checked yet.")
_NOT_COMPRESSED = Finding(Standing.NOT_COMPRESSED, "Not compressed", "No .ecgz of its name was found.")


@dataclass(eq=False, slots=True)
class Row:
    """An original, an .ecgz, or both; or else a file that is neither, with a `finding` that says why.

    `output_name` is the path that Compress gives its .ecgz, from the destination and without the extension.
    `read_options` are what the user has said of the original, such as a table's rate.
    """

    name: str
    original: str = ""
    compressed: str = ""
    output_name: str = ""
    finding: Finding | None = None
    number: int = 0
    details: Details | None = None
    outcome: Outcome | None = None
    read_options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_record(self) -> bool:
        return bool(self.original or self.compressed)

    @property
    def verdict(self) -> Finding:
        return self.finding or (_NOT_COMPRESSED if self.details and not self.compressed else _WAITING)

    @property
    def is_doubtful(self) -> bool:
        return self.finding is not None and self.finding.standing is Standing.DOUBTFUL

    @property
    def is_done_in_doubt(self) -> bool:
        """Whether the last action succeeded, but on or with a doubtful file."""
        if self.outcome is None or self.outcome.status in UNDONE:
            return False
        return self.is_doubtful if self.outcome.is_doubtful is None else self.outcome.is_doubtful

    @property
    def can_open(self) -> bool:
        """As far as is known."""
        return self.is_record and not (self.finding and self.finding.words in CANNOT_OPEN)

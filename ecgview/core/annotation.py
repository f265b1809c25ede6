"""A label in a recording, such as a beat's type."""

from dataclasses import dataclass

from ecgview.core.checks import expect, settle, whole_number


@dataclass(frozen=True, slots=True)
class Annotation:
    """A label at a sample.

    Args:
        sample: Its place, counted from the record's first sample.
        symbol: WFDB's symbol: N, V, +, ...
        note: Free text, such as the rhythm that begins at a +.
        subtype: WFDB's `sub` field.
        channel: WFDB's `chan` field.
        number: WFDB's `num` field.
        duration: In seconds, where the format has one.

    Raises:
        TypeError: A text is no string, or a field that counts is no integer.
    """

    sample: int
    symbol: str
    note: str = ""
    subtype: int = 0
    channel: int = 0
    number: int = 0
    duration: float | None = None

    def __post_init__(self) -> None:
        # A day holds 100,000 of these, so the usual case is settled by one test.
        is_whole = type(self.sample) is type(self.subtype) is type(self.channel) is type(self.number) is int
        if not (is_whole and type(self.symbol) is type(self.note) is str):
            expect(self.symbol, str, "an annotation's symbol")
            expect(self.note, str, "an annotation's note")
            for name in ("sample", "subtype", "channel", "number"):
                settle(self, **{name: whole_number(getattr(self, name), f"an annotation's {name}")})

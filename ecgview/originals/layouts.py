"""The ways in which integers lie in a file's bytes. Files store these: a layout never changes."""

import base64
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.core.arrays import Integers
from ecgview.errors import DamagedFile

MOST_DIGITS = 18
NUMBER, SKIP = 0, 1  # the places in a template

MOST_LINE_END = 64  # bytes, with the next line's indent


@dataclass(frozen=True)
class Binary:
    width: int  # bytes
    big_endian: bool = False

    def render(self, frames: Integers) -> bytes:
        order = ">" if self.big_endian else "<"
        if self.width != 3:
            return frames.astype(f"{order}i{self.width}").tobytes()
        wide = frames.astype(f"{order}i4").reshape(-1, 1).view(np.uint8)
        return (wide[:, 1:] if self.big_endian else wide[:, :3]).tobytes()

    def write(self, out: ByteWriter) -> None:
        out.unsigned(2 * (self.width - 1) + self.big_endian)

    @classmethod
    def read(cls, source: ByteReader) -> "Binary":
        code = source.unsigned(7)
        return cls(code // 2 + 1, bool(code % 2))


@dataclass(frozen=True)
class Pairs:
    """Two 12-bit integers in three bytes: WFDB's format 212."""

    def render(self, frames: Integers) -> bytes:
        if frames.size % 2:
            raise DamagedFile("a pair of 12-bit values lacks its second")
        first, second = frames.astype(np.int16).reshape(-1, 2).T
        return np.stack([first, first >> 8 & 15 | second >> 4 & 240, second], 1).astype(np.uint8).tobytes()

    def write(self, out: ByteWriter) -> None:
        """It has no fields."""

    @classmethod
    def read(cls, source: ByteReader) -> "Pairs":
        return cls()


@dataclass(frozen=True)
class Base64:
    binary: Binary
    line_quads: int  # a line's length in groups of four letters; 0 for one line
    line_end: bytes

    def render(self, frames: Integers) -> bytes:
        text = base64.b64encode(self.binary.render(frames))
        length = 4 * self.line_quads or len(text)
        return self.line_end.join(text[start : start + length] for start in range(0, len(text), length))

    def write(self, out: ByteWriter) -> None:
        self.binary.write(out)
        out.unsigned(self.line_quads)
        out.chunk(self.line_end)

    @classmethod
    def read(cls, source: ByteReader) -> "Base64":
        return cls(Binary.read(source), source.unsigned(2**24), source.take(source.unsigned(MOST_LINE_END)))


class Style(NamedTuple):
    """An integer counts units of the last of `places`. Zeros are dropped down to the least digits."""

    places: int = 0
    least_places: int = 0
    least_whole: int = 1


@dataclass(frozen=True)
class Decimals:
    """Text with a `NUMBER` or a `SKIP` for each value. `styles` has one for each value of a frame."""

    mark: int
    styles: tuple[Style, ...]
    template: bytes

    def render(self, frames: Integers) -> bytes:
        template = np.frombuffer(self.template, np.uint8)
        places = np.flatnonzero(template <= SKIP)
        if len(places) != frames.size or len(self.styles) != frames.shape[1]:
            raise DamagedFile("a template does not match its values")
        if frames.min() <= -(10**MOST_DIGITS) or frames.max() >= 10**MOST_DIGITS:
            raise DamagedFile(f"a number has more than {MOST_DIGITS} digits")
        spelled = [self._letters(column, style) for column, style in zip(frames.T, self.styles, strict=True)]
        is_written = (template[places] == NUMBER).reshape(frames.shape)
        for letters, written in zip(spelled, is_written.T, strict=True):
            letters[:, ~written] = 0
        repeats = np.ones(len(template), np.intp)
        repeats[places] = np.stack([np.count_nonzero(each, axis=0) for each in spelled], 1).ravel()
        text, letters = np.repeat(template, repeats), np.concatenate(spelled).T.ravel()
        text[text == NUMBER] = letters[letters != 0]
        return text.tobytes()

    def _letters(self, values: Integers, style: Style) -> np.ndarray:
        """A row for each position, from the sign on, with 0 where a value has no letter."""
        rest, rows = np.abs(values), []
        is_shown = np.zeros(len(values), bool)
        for place in range(style.places, 0, -1):
            rest, digit = np.divmod(rest, 10)
            is_shown = is_shown | (digit > 0) | (place <= style.least_places)
            rows.append((digit.astype(np.uint8) + ord("0")) * is_shown)
        rows.append(np.uint8(self.mark) * is_shown)
        for place in range(max(len(str(rest.max())), style.least_whole)):
            is_shown = (rest > 0) | (place < style.least_whole)
            rest, digit = np.divmod(rest, 10)
            rows.append((digit.astype(np.uint8) + ord("0")) * is_shown)
        rows.append(np.uint8(ord("-")) * (values < 0))
        return np.array(rows[::-1], np.uint8)

    def write(self, out: ByteWriter) -> None:
        out.unsigned(self.mark == ord(","))
        out.unsigned(len(self.styles))
        for style in self.styles:
            for field in style:
                out.unsigned(field)
        out.chunk(self.template)

    @classmethod
    def read(cls, source: ByteReader) -> "Decimals":
        mark, count = b".,"[source.unsigned(1)], source.unsigned(1024)
        styles = tuple(Style(*(source.unsigned(MOST_DIGITS) for _ in Style._fields)) for _ in range(count))
        return cls(mark, styles, source.chunk())


Layout = Binary | Pairs | Base64 | Decimals
LAYOUTS: tuple[type[Layout], ...] = (Binary, Pairs, Base64, Decimals)  # numbered from 1

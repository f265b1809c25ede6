"""The byte-aligned fields of the format: variable-length integers, numbers and text."""

import math
import struct
from decimal import Decimal
from typing import SupportsInt

import numpy as np

from ecgview.core.losses import Errors
from ecgview.errors import DamagedFile

_MOST_DECIMALS = 6
_DOUBLE = _MOST_DECIMALS + 1


def _zigzag(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def _unzigzag(value: int) -> int:
    return value // 2 if value % 2 == 0 else -(value + 1) // 2


class ByteWriter(bytearray):
    def unsigned(self, value: SupportsInt) -> None:
        rest = int(value)
        while rest >= 0x80:
            self.append(rest & 0x7F | 0x80)
            rest >>= 7
        self.append(rest)

    def signed(self, value: SupportsInt) -> None:
        self.unsigned(_zigzag(int(value)))

    def number(self, value: float) -> None:
        """Any finite float exactly, and short decimals such as 360 or 513.625 in few bytes."""
        for decimals in range(_MOST_DECIMALS + 1):
            digits = int(Decimal(repr(float(value))).scaleb(decimals))
            if abs(digits) < 2**44 and digits / 10**decimals == value:
                self.unsigned(_zigzag(digits) << 3 | decimals)
                return
        self.unsigned(_DOUBLE)
        self.extend(struct.pack("<d", value))

    def chunk(self, content: bytes) -> None:
        self.unsigned(len(content))
        self.extend(content)

    def text(self, value: str) -> None:
        self.chunk(value.encode("utf-8", "surrogatepass"))

    def errors(self, bounds: Errors) -> None:
        """Always six bytes, so that a size can be planned before the errors are known. Rounded up."""
        exact = np.array(bounds, np.float64).round(9)
        with np.errstate(over="ignore"):
            half = exact.astype(np.float16)
            half = np.where(half < exact, np.nextafter(half, np.float16(np.inf)), half)
        self.extend(np.where(np.isnan(half), np.inf, half).astype("<f2").tobytes())


class ByteReader:
    """Reads what `ByteWriter` wrote; anything else is a `DamagedFile`."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self._content) - self.position

    def take(self, count: int) -> bytes:
        if count > self.remaining:
            raise DamagedFile("a field runs past the end of its section")
        self.position += count
        return self._content[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def unsigned(self, most: int = 2**63 - 1) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if value > most:
                break
            if byte < 0x80:
                return value
        raise DamagedFile(f"a field is past its limit of {most:,}")

    def signed(self, most: int = 2**62 - 1) -> int:
        return _unzigzag(self.unsigned(2 * most))

    def unsigned_series(self, count: int, most: int = 2**63 - 1) -> list[int]:
        """`count` times `unsigned`, but quick enough for a day's annotations."""
        content = np.frombuffer(self._content, np.uint8)[self.position : self.position + 9 * count]
        ends = np.flatnonzero(content < 0x80)[:count] + 1
        if len(ends) < count:
            raise DamagedFile("a field runs past the end of its section")
        sizes = np.diff(ends, prepend=0)
        values = np.zeros(count, np.int64)
        for place in range(min(sizes.max(initial=0), 9)):
            digits = content[np.minimum(ends - sizes + place, ends - 1)] & 0x7F
            values |= np.where(place < sizes, digits.astype(np.int64) << 7 * place, 0)
        if (sizes > 9).any() or (values > most).any():
            raise DamagedFile(f"a field is past its limit of {most:,}")
        self.position += int(sizes.sum())
        return values.tolist()

    def signed_series(self, count: int) -> list[int]:
        return [_unzigzag(value) for value in self.unsigned_series(count)]

    def number(self) -> float:
        code = self.unsigned()
        if code & 7 != _DOUBLE:
            return _unzigzag(code >> 3) / 10 ** (code & 7)
        (value,) = struct.unpack("<d", self.take(8))
        if not math.isfinite(value):
            raise DamagedFile("a number is not finite")
        return value

    def chunk(self) -> bytes:
        return self.take(self.unsigned())

    def text(self) -> str:
        try:
            return self.chunk().decode("utf-8", "surrogatepass")
        except UnicodeDecodeError:
            raise DamagedFile("a text is not UTF-8") from None

    def errors(self) -> Errors:
        bounds = struct.unpack("<3e", self.take(6))
        if not all(bound >= 0 for bound in bounds):
            raise DamagedFile("a bound on the error is negative or no number")
        return Errors(*(bound if math.isfinite(bound) else None for bound in bounds))

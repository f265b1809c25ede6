"""The samples of one header, read by span: an ordinary record, or one segment of a longer one."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Samples
from ecgview.core.record import MISSING, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, failing_as
from ecgview.formats.labels import listing
from ecgview.formats.wfdb.header import Header, Signal, file_beside
from ecgview.formats.wfdb.storage import BITS, FLAC, read_samples, sample_count

DEFAULT_GAIN = 200.0

Rows = list[NDArray[np.integer]]

_PIECE_SAMPLES = 1 << 21
_MOST_SUMMED_BYTES = 1 << 23
_CHECKPOINT_FRAMES = 1 << 16
_NEARBY_SAMPLES = 1 << 17
_FIRST_DIFFERENCES, _BIG_ENDIAN = 8, 61
_FLAC_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}


def storage_bits(signal: Signal) -> int:
    """The width of a stored sample; 16 for the null format, which stores none."""
    return BITS.get(signal.format, 16)


def lead_of(signal: Signal) -> Lead:
    resolution = signal.resolution or storage_bits(signal)
    return Lead(signal.name, signal.gain or DEFAULT_GAIN, signal.baseline, signal.unit or "mV", resolution)


class SignalFile:
    """One file of interleaved signals. `channels` are their indices in the header."""

    def __init__(self, header: Header, channels: list[int]) -> None:
        self.channels, self.signals = channels, [header.signals[index] for index in channels]
        first = self.signals[0]
        self.file, self._header = BinaryFile(file_beside(header.path, first.file)), BinaryFile(header.path)
        name, self._format, self._offset = self.file.path.name, first.format, first.offset
        if first.format not in BITS:
            raise UnreadableFile(
                f"the header gives {name} the format {first.format}, which WFDB does not define"
            )
        if any(signal.format != first.format for signal in self.signals):
            raise UnreadableFile(f"the header gives {name} more than one storage format")
        self.width = sum(signal.per_frame for signal in self.signals)
        self.missing = None if first.format == _FIRST_DIFFERENCES else -(2 ** (BITS[first.format] - 1))
        # rdrecord fails on big-endian integers, a misspelt file name, and signals that are listed apart.
        self._suits_rdrecord = (
            header.is_regular
            and first.format != _BIG_ENDIAN
            and name == first.file
            and channels[-1] - channels[0] == len(channels) - 1
        )
        self._promised, self.frame_count = header.length, self._count_frames()

    def read(self, first: int, last: int) -> Rows:
        """Each signal's stored values in some frames within `frame_count`, before any skew."""
        with self.file.opened(), failing_as(f"{self.file.path} is damaged"):
            if not (self._suits_rdrecord and last <= self._promised and self._header.is_unchanged()):
                return self._decoded(first, last)
            step = max(_NEARBY_SAMPLES // self.width, 1)
            if last - first > step:
                return self.rdrecord(first, last)
            start = first - first % step
            stretch = _stretch(self, start, min(start + 2 * step, self._promised, self.frame_count))
        rows = zip(stretch, self.signals, strict=True)
        return [row[(first - start) * each.per_frame : (last - start) * each.per_frame] for row, each in rows]

    def rdrecord(self, first: int, last: int) -> Rows:
        import wfdb

        as_stored = {"physical": False, "smooth_frames": False, "ignore_skew": True, "return_res": 32}
        name = str(self._header.path.with_suffix(""))
        return wfdb.rdrecord(name, first, last, self.channels, **as_stored).e_d_signal

    def _decoded(self, first: int, last: int) -> Rows:
        values = read_samples(self.file, self._offset, self._format, first * self.width, last * self.width)
        edges = list(accumulate(signal.per_frame for signal in self.signals[:-1]))
        return [part.ravel() for part in np.hsplit(values.reshape(-1, self.width), edges)]

    def _count_frames(self) -> int:
        """By the file's size: wfdb believes the header, and then fails on a file that is cut."""
        return sample_count(max(self.file.size - self._offset, 0), self._format) // self.width


# rdrecord parses the header on each call, which takes many times as long as a page's samples.
_stretch = lru_cache(maxsize=4)(SignalFile.rdrecord)


class DifferenceFile(SignalFile):
    """Format 8 stores first differences, which wfdb sums from the header's first value wherever it starts."""

    def __init__(self, header: Header, channels: list[int]) -> None:
        super().__init__(header, channels)
        self._levels = [[signal.initial for signal in self.signals]]  # before each checkpoint
        self._lock = threading.Lock()

    def read(self, first: int, last: int) -> Rows:
        checkpoint, skipped = divmod(first, _CHECKPOINT_FRAMES)
        with self._lock:
            while (known := len(self._levels)) <= checkpoint:
                self._levels.append(
                    [int(row[-1]) for row in self._summed(known - 1, known * _CHECKPOINT_FRAMES)]
                )
        rows = zip(self._summed(checkpoint, last), self.signals, strict=True)
        return [row[skipped * signal.per_frame :] for row, signal in rows]

    def _summed(self, checkpoint: int, last: int) -> Rows:
        rows = zip(
            self._decoded(checkpoint * _CHECKPOINT_FRAMES, last), self._levels[checkpoint], strict=True
        )
        return [row.cumsum(dtype=np.int64) + level for row, level in rows]


class FlacFile(SignalFile):
    def _decoded(self, first: int, last: int) -> Rows:
        import soundfile

        start, stop = (self._offset + frame * self.signals[0].per_frame for frame in (first, last))
        with self.file.opened() as stream, soundfile.SoundFile(stream) as sound:
            sound.seek(start)
            values = sound.read(stop - start, "int32", always_2d=True)
            if len(values) < stop - start:
                raise EOFError
            return list(values.T >> (32 - _FLAC_BITS[sound.subtype]))

    def _count_frames(self) -> int:
        """A cut FLAC file still claims its full length, so find the last frame that decodes."""
        import soundfile

        name, per_frame = self.file.path.name, self.signals[0].per_frame
        with self.file.opened() as stream, failing_as(f"{name} is no sound FLAC file"):
            info = soundfile.info(stream)
        fits = info.format == "FLAC" and _FLAC_BITS.get(info.subtype, 32) <= FLAC[self._format]
        if not fits or [signal.per_frame for signal in self.signals] != [per_frame] * info.channels:
            raise UnreadableFile(f"{name} is not FLAC of the channels and bits that its header gives")
        claimed = max(info.frames - self._offset, 0) // per_frame
        sound, unsound, count = 0, claimed + 1, claimed
        while sound + 1 < unsound:
            try:
                self._decoded(count - 1, count)
                sound = count
            except (soundfile.SoundFileError, EOFError):
                unsound = count
            count = (sound + unsound) // 2
        return sound


class Segment:
    """A `SpanReader` over a header's signal files. What a file lacks reads as missing."""

    def __init__(self, header: Header) -> None:
        self.signals = header.signals
        self.warnings: list[str] = []
        members: dict[str, list[int]] = {}
        for index, signal in enumerate(header.signals):
            if signal.format != 0 and signal.file != "~":
                members.setdefault(signal.file, []).append(index)
        self._files = [_open(header, channels) for channels in members.values()]
        self.paths = [header.path, *(each.file.path for each in self._files)]
        held = max((file.frame_count for file in self._files), default=0)
        self.length = min(header.length or held, held)
        self.is_cut = any(file.frame_count < header.length for file in self._files)
        for file in self._files:
            self._compare_lengths(file, header.length or held)

    def __call__(self, start: int, stop: int, indices: Sequence[int]) -> Samples:
        per_frame = self.signals[indices[0]].per_frame
        first, last = start // per_frame, -(-stop // per_frame)
        span = np.full((len(indices), (last - first) * per_frame), MISSING, np.int32)
        # Skew is applied here: wfdb invents samples at the end of a signal that has several in a frame.
        for file in self._files:
            by_skew: dict[int, list[tuple[Samples, int]]] = {}
            for row, index in zip(span, indices, strict=True):
                if index in file.channels:
                    by_skew.setdefault(self.signals[index].skew, []).append((row, file.channels.index(index)))
            for skew, targets in by_skew.items():
                self._fill(targets, file, first + skew, last + skew)
        skipped = start - first * per_frame
        return np.ascontiguousarray(span[:, skipped : skipped + stop - start])

    def test_checksums(self) -> None:
        """Warn of altered samples, where the files are small enough to sum without a wait."""
        if self.warnings or not self.length or sum(f.file.size for f in self._files) > _MOST_SUMMED_BYTES:
            return
        for file in self._files:
            if any(signal.checksum for signal in file.signals):
                wrong = [
                    signal.name
                    for signal, row in zip(file.signals, file.read(0, self.length), strict=True)
                    if signal.checksum and (int(row.sum(dtype=np.int64)) - signal.checksum) % 65536
                ]
                if wrong:
                    self.warnings.append(
                        f"{file.file.path.name} may be damaged: the header's checksum is not met "
                        f"by {listing(wrong)}"
                    )

    def _fill(self, targets: list[tuple[Samples, int]], file: SignalFile, first: int, last: int) -> None:
        """Each target is a row to fill, and the place of its signal in the file."""
        last = min(last, file.frame_count, self.length)
        piece_frames = max(_PIECE_SAMPLES // file.width, 1)
        for start in range(first, last, piece_frames):
            stored = file.read(start, min(start + piece_frames, last))
            for row, place in targets:
                piece = row[(start - first) * file.signals[place].per_frame :][: len(stored[place])]
                piece[:] = stored[place]
                if piece.min() == file.missing:
                    piece[piece == file.missing] = MISSING

    def _compare_lengths(self, file: SignalFile, promised: int) -> None:
        name, held = file.file.path.name, file.frame_count
        disagreement = f"{name} holds {held} samples of each signal but its header says {promised}"
        if held == 0 < promised:
            raise UnreadableFile(f"{disagreement}: the file is empty or cut")
        if held < promised:
            self.warnings.append(f"{disagreement}: the file is cut short, and was read as far as it goes")
        elif (held - promised) * file.width > 512:  # less is padding to a block
            self.warnings.append(f"{disagreement}: the samples past that were left out")


def _open(header: Header, channels: list[int]) -> SignalFile:
    number = header.signals[channels[0]].format
    kind = FlacFile if number in FLAC else DifferenceFile if number == _FIRST_DIFFERENCES else SignalFile
    return kind(header, channels)

"""The codec's CPU time on one thread, for `benchmarks.speed`: `python codec_probe.py PART DATA`.

`methods` uses only public names, so that a release can run it too.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from ecgview import Record, Settings, compare, compress, decompress, read

Row = tuple[str, float, str]  # title, value, unit

_CR, _SPAN_SECONDS = 16, 300
_TARGETS = {
    "--within-tolerances": {"within": True},
    "--max-error 25": {"max_error": 25},
    "--rms 10": {"rms": 10},
}
_DATABASES = (
    ("MIT-BIH, five minutes", "mitdb", _SPAN_SECONDS),
    ("MIT-BIH, whole", "mitdb", None),
    ("PTB-XL", "ptbxl", None),
    ("LUDB", "ludb", None),
)


def timed(work: Callable[[], object], runs: int = 1) -> tuple[float, object]:
    """The least CPU seconds, and the result."""
    taken = []
    for _ in range(runs):
        began = time.process_time()
        result = work()
        taken.append(time.process_time() - began)
    return min(taken), result


def in_memory(record: Record) -> Record:
    return Record.from_samples(record.samples(), record.rate, record.leads)


def methods(data: Path) -> Iterator[Row]:
    record = in_memory(read(data / "mitdb" / "119.hea"))
    cases = Settings(prdn=5), Settings(), Settings("spiht2d", cr=_CR), Settings("spiht2d", prdn=5)
    for settings in cases:
        title = f"CPU time for 30 minutes of two leads, `{settings.method}`, {settings.target}"
        seconds, content = timed(partial(compress, record, settings, jobs=1), 2)
        yield f"{title}: encoding", seconds, "s"
        seconds, _ = timed(lambda content=content: decompress(content, jobs=1).samples(), 2)
        yield f"{title}: decoding", seconds, "s"


def jpeg2000(data: Path) -> Iterator[Row]:
    """Both get the first lead's reordered beat array, and as many bytes as spiht2d's file at CR 16 has."""
    from imagecodecs import jpeg2k_decode, jpeg2k_encode

    from ecgview.codec.stages.decomposition import Decomposition
    from ecgview.codec.stages.spiht import coder as spiht
    from ecgview.codec.stages.spiht.trees import build_trees
    from ecgview.codec.stages.wavelet import usable_levels
    from ecgview.explain.preview import preview

    span = read(data / "mitdb" / "119.hea").select(duration=_SPAN_SECONDS, leads=[0])
    shown = preview(span, Settings("spiht2d", cr=_CR, scenario="O", signal_only=True))
    beats, size = shown.inspection.beat_image, shown.inspection.byte_shares["coefficients"]
    image = np.rint(beats.rows[0][beats.order[0]] / span.leads[0].display_step).astype(np.int16)
    rows, columns = image.shape
    decomposition = Decomposition(
        (0,), rows, columns, "bior6.8", usable_levels(columns, 8), usable_levels(rows, 8)
    )

    def encode() -> spiht.Encoded:
        return spiht.encode(
            decomposition.forward(image).ravel(), build_trees((decomposition,)), spiht.Variant(), size
        )

    def decode() -> np.ndarray:
        vector, _ = spiht.decode(ours.stream, ours.planes, build_trees((decomposition,)), spiht.Variant())
        return decomposition.inverse(vector.reshape(decomposition.shape))[0]

    def their_encode(psnr: int) -> bytes:
        return jpeg2k_encode(image, psnr, codecformat="j2k", reversible=False, numthreads=1)

    psnr = min(range(60, 100), key=lambda level: abs(len(their_encode(level)) - size))
    (our_seconds, ours), (their_seconds, theirs) = timed(encode, 5), timed(partial(their_encode, psnr), 5)
    title = f"`spiht2d` on a beat array at CR {_CR}, over JPEG 2000's CPU time"
    yield f"{title}: transform and coding", our_seconds / their_seconds, "×"
    yield (
        f"{title}: decoding",
        timed(decode, 5)[0] / timed(lambda: jpeg2k_decode(theirs, numthreads=1), 5)[0],
        "×",
    )


def tolerances(data: Path) -> Iterator[Row]:
    """On the held-out records. Each file within tolerances is also reviewed."""
    from training.records import held_out_records

    for title, database, duration in _DATABASES:
        records = [read(header).select(duration=duration) for header in held_out_records(data, database)]
        seconds = {}
        for flags, target in _TARGETS.items():
            work = partial(compress, settings=Settings(signal_only=True, **target), jobs=1)
            work(records[0].select(duration=60))  # loads its kernels
            times, files = zip(*(timed(partial(work, record)) for record in records), strict=True)
            seconds[flags], pairs = sum(times), list(zip(records, files, strict=True))
            for record, content in pairs if "within" in target else ():
                if not compare(record, decompress(content)).assessment.within:
                    raise SystemExit(f"{record.name} fails its own review")
            ratio = geometric_mean(record.raw_bits / 8 / len(content) for record, content in pairs)
            yield f"{title}: geometric mean CR of `{flags}`", ratio, ""
        slower = seconds["--within-tolerances"] / seconds["--max-error 25"]
        yield f"{title}: CPU time of `--within-tolerances` over `--max-error 25`'s", slower, "×"


if __name__ == "__main__":
    part = {"methods": methods, "jpeg2000": jpeg2000, "tolerances": tolerances}[sys.argv[1]]
    print(json.dumps({title: (value, unit) for title, value, unit in part(Path(sys.argv[2]))}))

"""What an .ecgz says that its signal has lost: in this coding, and before it."""

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.header import Header
from ecgview.core.losses import UNNAMED, Errors, Losses

UNKNOWN_LOSSES = Losses((UNNAMED,))


def pack_losses(losses: Losses) -> bytes:
    out = ByteWriter()
    out.errors(losses.errors)
    for step in losses.steps:
        out.text(step)
    return bytes(out)


def unpack_losses(content: bytes) -> Losses:
    source = ByteReader(content)
    errors, steps = source.errors(), [source.text()]
    while source.remaining:
        steps.append(source.text())
    return Losses(tuple(steps), errors)


def own_losses(header: Header) -> Losses:
    method, target = header.settings.method, header.settings.target
    return Losses() if target.kind == "lossless" else Losses((f"{method}, {target}",), own_errors(header))


def own_errors(header: Header) -> Errors:
    """The stored bounds, or the target's where that is lower. Files before version 3 have only a target."""
    target, within = header.settings.target, header.settings.within
    promised = {"max_error": Errors(*[target.value] * 3), "rms": Errors(rms=target.value)}
    met = Errors(within.sample, within.wave, within.rms) if within else promised.get(target.kind, Errors())
    known = ([each for each in pair if each is not None] for pair in zip(header.errors, met, strict=True))
    return Errors(*(min(bounds, default=None) for bounds in known))

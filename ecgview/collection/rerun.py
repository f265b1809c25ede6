"""Whether an .ecgz that is there already was made from this very record."""

import numpy as np

from ecgview import fidelity
from ecgview.codec.container import Container, Section
from ecgview.codec.details import pack_details, unpack_details
from ecgview.codec.header import Header
from ecgview.codec.losses import own_errors, pack_losses
from ecgview.codec.tally import samples_checksum
from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Record
from ecgview.fidelity.measures import MICROVOLTS, LeadFidelity
from ecgview.formats.detect import is_ecgz
from ecgview.originals.restoring import sha256_of, sound_originals

# All that versions 1 and 2 hold.
_FIRST_DETAILS = ("name", "start_date", "start_time", "comments", "annotations")
_SLACK = 1.001
_STRETCH_SECONDS = 10
_MOST_SCALING = 0.25


def has_its_details(container: Container, record: Record) -> bool:
    """The name, comments, annotations, the patient's record and the earlier losses."""
    if container.version >= 3:
        losses = pack_losses(record.losses) if record.losses else b""
        if container.section(Section.LOSSES) != losses:
            return False
    if container.header.settings.signal_only:
        return True
    return _same_details(container, pack_details(record))


def _same_details(container: Container, packed: bytes) -> bool:
    stored, wanted = (
        unpack_details(each) if each else {} for each in (container.section(Section.DETAILS), packed)
    )
    if container.version >= 3:
        return stored == wanted
    for details in (stored, wanted):  # earlier readers broke a statement's lines in other places
        details["comments"] = "".join(details.get("comments", ())).replace(" ", "")
    if (before := stored.get("start_time")) and (now := wanted.get("start_time")) and not before.tzinfo:
        wanted["start_time"] = now.replace(tzinfo=None)  # and some left out the time zone
    return all(stored.get(name) == wanted.get(name) for name in _FIRST_DETAILS)


def has_its_files(container: Container, record: Record) -> bool:
    """Whatever it restores is the record's files, as they are on the disk."""
    originals = sound_originals(container)
    if not originals:
        return True
    if is_ecgz(record.files[0]):
        return originals == sound_originals(Container(record.files[0]))
    return sorted(each.sha256 for each in originals) == sorted(map(sha256_of, record.files))


def has_its_checksum(header: Header, record: Record) -> bool:
    return header.checksum == samples_checksum(header, record)


def is_cut_from(container: Container, earlier: Container) -> bool:
    count = container.header.block_count
    if count != earlier.header.block_count:
        return False
    if not all(earlier.block(number).startswith(container.block(number)) for number in range(count)):
        return False
    if (
        container.header.settings.signal_only or container.version > earlier.version
    ):  # a cut recasts old details
        return True
    return _same_details(container, earlier.section(Section.DETAILS))


def decodes_to(header: Header, stored: Record, record: Record, progress: Progress) -> bool:
    """For a file without a checksum of its samples. It is proof only if the file is lossless."""
    if header.settings.target.kind == "lossless":
        for span in record.spans():
            progress(span[0] / record.length)
            if not np.array_equal(record.samples(*span), stored.samples(*span)):
                return False
        return True
    leads = fidelity.compare(record, stored, beats=False, progress=progress).leads
    return all(_meets_target(header, lead) for lead in leads) and _resembles(header, record, stored)


def _meets_target(header: Header, lead: LeadFidelity) -> bool:
    target, pairs = header.settings.target, []
    if lead.unit == MICROVOLTS:
        pairs = list(zip((lead.max_error, lead.wave_error, lead.rms), own_errors(header), strict=True))
    if target.kind in ("prd", "prdn"):
        pairs.append((getattr(lead, target.kind), target.value))
    return all(found is None or limit is None or found <= limit * _SLACK for found, limit in pairs)


def _resembles(header: Header, record: Record, stored: Record) -> bool:
    """A ratio promises no error. But at any ratio, gaps stay gaps, a decoded lead is nearest to its own
    original, and what is left of a wave has the size that it had.
    """
    count, length = len(record.leads), max(round(_STRETCH_SECONDS * record.rate), 1)
    distances, stretches = np.zeros((count, count)), []
    for start in range(0, record.length, length):
        original, decoded = (each.samples(start, start + length) for each in (record, stored))
        known = original != MISSING
        if not np.array_equal(known, decoded != MISSING):
            return False
        x, y = (
            np.ma.array(each, np.float64, mask=~known).anom(axis=1).filled(0) for each in (original, decoded)
        )
        products, energy = y @ x.T, (y * y).sum(axis=1)
        distances += energy[:, None] - 2 * products + (x * x).sum(axis=1)
        stretches.append((products.diagonal(), energy, energy / x.shape[1]))
    shared, energy, power = np.moveaxis(np.array(stretches), 1, 0)
    # In a quiet stretch, the coding's own noise may be all that there is.
    has_waves = power > np.maximum(power.mean(axis=0) / 16, 4)
    if own_errors(header).sample is not None:  # a lead that keeps such a bound may lose its small waves
        has_waves &= [not lead.step_microvolts for lead in record.leads]
    is_scaled = has_waves & (np.abs(shared - energy) > _MOST_SCALING * energy)
    is_another = has_waves.any(axis=0) & (distances.min(axis=1) < distances.diagonal() / 4)
    is_exchanged = is_another & is_another[distances.argmin(axis=1)]
    return not (is_scaled.any() or is_exchanged.any())

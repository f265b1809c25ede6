"""View and compress ECG records: `read` a `Record`, `compress` it with `Settings`, `compare`, `write`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgview import errors

__version__ = "1.2.0"
__all__ = [
    "MISSING",
    "Annotation",
    "Device",
    "EcgviewError",
    "Lead",
    "Losses",
    "Measurements",
    "Patient",
    "Record",
    "Settings",
    "Study",
    "Tolerances",
    "beat_arrays",
    "compare",
    "compare_many",
    "compress",
    "compress_many",
    "decompress",
    "decompress_many",
    "deidentify",
    "describe_many",
    "errors",
    "read",
    "restore",
    "restore_many",
    "sweep",
    "verify",
    "write",
]

if TYPE_CHECKING:
    from ecgview.api import beat_arrays, compare, compress
    from ecgview.codec.decoder import decompress
    from ecgview.codec.settings import Settings
    from ecgview.collection.comparing import compare_many
    from ecgview.collection.compressing import compress_many
    from ecgview.collection.describing import describe_many
    from ecgview.collection.sharing import deidentify
    from ecgview.collection.sweep import sweep
    from ecgview.collection.unpacking import decompress_many, restore_many
    from ecgview.collection.verifying import verify
    from ecgview.core.losses import Losses
    from ecgview.core.patient import Device, Measurements, Patient, Study
    from ecgview.core.record import MISSING, Annotation, Lead, Record
    from ecgview.errors import EcgviewError
    from ecgview.fidelity import Tolerances
    from ecgview.formats import read, write
    from ecgview.originals.restoring import restore

_HOMES = {
    "MISSING": "core.record",
    "Annotation": "core.record",
    "EcgviewError": "errors",
    "Lead": "core.record",
    "Losses": "core.losses",
    **dict.fromkeys(("Device", "Measurements", "Patient", "Study"), "core.patient"),
    "Record": "core.record",
    "Settings": "codec.settings",
    "Tolerances": "core.tolerances",
    "beat_arrays": "api",
    "compare": "api",
    "compress": "api",
    "compress_many": "collection.compressing",
    "decompress": "codec.decoder",
    "compare_many": "collection.comparing",
    "describe_many": "collection.describing",
    **dict.fromkeys(("decompress_many", "restore_many"), "collection.unpacking"),
    "deidentify": "collection.sharing",
    "read": "formats",
    "sweep": "collection.sweep",
    "restore": "originals.restoring",
    "verify": "collection.verifying",
    "write": "formats",
}


def __getattr__(name: str) -> Any:
    # Names load on first use, so that `ecgview --help` pays for no heavy import.
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgview' has no attribute {name!r}")
    return getattr(import_module(f"ecgview.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

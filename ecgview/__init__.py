"""ecgview: view and compress ECG records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"
__all__ = [
    "MISSING",
    "Annotation",
    "EcgviewError",
    "Lead",
    "Record",
    "Settings",
    "compare",
    "compress",
    "compress_many",
    "decompress",
    "read",
    "write",
]

if TYPE_CHECKING:
    from ecgview.batch import compress_many
    from ecgview.codec.decoder import decompress
    from ecgview.codec.encoder import compress
    from ecgview.codec.settings import Settings
    from ecgview.errors import EcgviewError
    from ecgview.fidelity import compare
    from ecgview.formats import read, write
    from ecgview.record import MISSING, Annotation, Lead, Record

_HOMES = {
    "MISSING": "record",
    "Annotation": "record",
    "EcgviewError": "errors",
    "Lead": "record",
    "Record": "record",
    "Settings": "codec.settings",
    "compare": "fidelity",
    "compress": "codec.encoder",
    "compress_many": "batch",
    "decompress": "codec.decoder",
    "read": "formats",
    "write": "formats",
}


def __getattr__(name: str) -> Any:
    # Names load on first use, so that `ecgview --help` pays for no heavy import.
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgview' has no attribute {name!r}")
    return getattr(import_module(f"ecgview.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

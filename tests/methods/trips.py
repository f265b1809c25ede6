from ecgview import Settings, compress, decompress
from tests.codec.measures import errors

PUBLISHED = ("spiht2d", "spiht3d", "spiht1d", "espiht", "sec", "qrs2d")


def size(record, method, **keywords):
    return len(compress(record, Settings(method, signal_only=True, **keywords)))


def lead_errors(kind, record, method, **keywords):
    return errors(kind, record, decompress(compress(record, Settings(method, signal_only=True, **keywords))))

"""Altered .ecgz files whose checksums are right, so that what lies behind the checksums is tested."""

import io

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.container import MAGIC, sealed, write_container
from ecgview.codec.decoder import open_container


def head_fields(content):
    return ByteReader(content[len(MAGIC) + 1 :]).chunk()


def with_head(content, fields, version=1):
    """A file of one block, with other fields in its head."""
    old = ByteReader(content)
    old.take(len(MAGIC) + 1), old.chunk(), old.take(4)
    head = ByteWriter(MAGIC + bytes([version]))
    head.chunk(fields)
    return sealed(bytes(head)) + old.rest()


def with_sections(content, *, details=None, block=None):
    """A file of one block, with that block or its details replaced."""
    container, out = open_container(content), io.BytesIO()
    details, block = details or container.details(), block or container.block(0)
    write_container(out, container.header, details, [len(block)], [block])
    return out.getvalue()

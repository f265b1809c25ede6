"""Altered .ecgz files whose checksums are right, so that what lies behind the checksums is tested."""

import io

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.container import MAGIC, Section, sealed, write_container
from ecgview.codec.decoder import open_container


def head_fields(content):
    return ByteReader(content[len(MAGIC) + 1 :]).chunk()


def with_head(content, fields, version=None):
    """A file of one block, with other fields in its head."""
    old = ByteReader(content)
    old.take(len(MAGIC) + 1), old.chunk(), old.take(4)
    head = ByteWriter(MAGIC + bytes([version or content[len(MAGIC)]]))
    head.chunk(fields)
    return sealed(bytes(head)) + old.rest()


def with_sections(content, *, block=None, **replaced):
    """A file of one block, with that block replaced, or sections such as `details`."""
    container, out = open_container(content), io.BytesIO()
    sections = {kind: container.section(kind) for kind in container.section_sizes}
    sections |= {Section[name.upper()]: section for name, section in replaced.items()}
    block = block or container.block(0)
    write_container(out, container.header, sections, [len(block)], [block])
    return out.getvalue()

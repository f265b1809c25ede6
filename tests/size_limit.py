from contextlib import contextmanager

import pytest


@contextmanager
def size_limit(size):
    """As under `ulimit -f`: the system takes no more than `size` bytes of any file."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)

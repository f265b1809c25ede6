"""Verifying many .ecgz files."""

from dataclasses import dataclass
from pathlib import Path

from ecgview.collection.runner import Work
from ecgview.core.progress import Progress
from ecgview.originals.verifying import Verified, verify_file


@dataclass(frozen=True)
class Verify(Work[Verified]):
    file: Path
    jobs: int = 1

    def do(self, progress: Progress) -> Verified:
        return verify_file(self.file, jobs=self.jobs, progress=progress)

    def failed(self, cause: str) -> Verified:
        return Verified(self.file, cause)

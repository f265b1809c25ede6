"""Records from PhysioNet, downloaded into the user's cache. Nothing else uses the network."""

import filecmp
import hashlib
import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import platformdirs

from ecgview.core.atomic import atomic_output, check_output, make_folder
from ecgview.core.databases import DATABASES
from ecgview.core.progress import Progress, part_of, silent
from ecgview.errors import InvalidRequest, UnreadableFile
from ecgview.formats.labels import listing
from ecgview.formats.wfdb.header import read_header
from ecgview.formats.wfdb.reader import annotation_files
from ecgview.formats.wfdb.signals import Segment

if TYPE_CHECKING:
    import requests

_SERVER, _MIRROR_VARIABLE = "https://physionet.org", "ECGVIEW_PHYSIONET"

_WORD = r"\w[\w.+-]*"  # which cannot be ".."
_NAME = re.compile(rf"{_WORD}(/{_WORD})*/?", re.ASCII)
_VERSION = re.compile(r"\d+\.\d+(?:\.\d+)?")
_PIECE_BYTES = 1 << 19
_MOST_CHECKSUM_BYTES = 1 << 22
_TIMEOUT_SECONDS = 20
_BUSY = (429, 500, 502, 503, 504)
_RETRIES, _BACKOFF_SECONDS = 4, 0.5  # which waits 7 s in all


def fetch(
    names: str | Iterable[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
    on_warning: Callable[[str], object] = warnings.warn,
) -> list[Path]:
    """Download WFDB records from PhysioNet, with their annotations. What is in the cache needs no network.

    Args:
        names: Records such as "mitdb/119", or whole databases such as "incartdb".
        folder: Where to put a copy, in a subfolder for each database; by default only in the cache.
        overwrite: Replace files in `folder` that differ.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_warning: Told of each line of a database's list that names no record. The rest are fetched.

    Returns:
        Each record's header. A record appears whole or not at all.

    Raises:
        InvalidRequest: There is no such database or record.
        UnreadableFile: PhysioNet cannot be reached, or a download is broken.
        UnwritableFile: A file cannot be saved, or another of its name is in `folder`.
    """
    sources: dict[tuple[str, str], _Source] = {}
    wanted: dict[tuple[_Source, str], bool] = {}  # whether it is one of several that a list gives
    for name in [names] if isinstance(names, str) else names:
        key, version, record = _parsed(name)
        source = sources.setdefault((key, version), _Source(key, version, lambda _: progress(0)))
        records = source.select(record)
        wanted |= {(source, each): len(records) > 1 for each in records}
        for fault in source.faults if len(records) > 1 else ():
            on_warning(fault)
    headers: list[Path] = []
    for number, ((source, record), is_listed) in enumerate(wanted.items(), 1):
        try:
            header = source.cached(record) or source.download(
                record, part_of(progress, (number - 1) / len(wanted), number / len(wanted))
            )
        except _NotFound as error:
            if not is_listed or (number == len(wanted) and not headers):
                raise
            on_warning(f"{record} is listed, but was left out: {error}")
            continue
        if folder is not None:
            header = _copied(header, Path(folder) / header.parent.relative_to(cache_folder()), overwrite)
        headers.append(header)
        progress(number / len(wanted))
    return headers


def list_records(name: str, progress: Progress = silent) -> list[str]:
    """The records that a name for `fetch` stands for, each without the database's own name."""
    key, version, record = _parsed(name)
    return _Source(key, version, progress).select(record)


def cache_folder() -> Path:
    return platformdirs.user_cache_path("ecgview", False) / "physionet"


def _parsed(name: str) -> tuple[str, str, str]:
    """The database, its version if another than the usual one is asked for, and the record if any."""
    if not _NAME.fullmatch(name):
        raise InvalidRequest(f"{name!r} is no name on PhysioNet, such as mitdb/119 or incartdb")
    key, _, record = name.removesuffix("/").removesuffix(".hea").partition("/")
    key, version = key.lower(), ""
    if _VERSION.fullmatch(record.partition("/")[0]):
        version, _, record = record.partition("/")
    is_usual = key in DATABASES and DATABASES[key].path.endswith(f"/{version}")
    return key, "" if is_usual else version, record


class _Source:
    """One database: on the server, and in the cache."""

    def __init__(self, key: str, version: str, progress: Progress) -> None:
        self._key, self._version, self._progress = key, version, progress
        self._known = None if version else DATABASES.get(key)
        self._folder = cache_folder() / (f"{key}-{version}" if version else key)
        self._remote: dict[str, str] = {}  # a record's path on the server, by its name here
        self.faults: dict[str, None] = {}  # in its lists, each once

    def select(self, wanted: str) -> list[str]:
        """The records that a name stands for: one, those of a folder, or all."""
        local = self._local_name(wanted)
        if wanted and self.cached(local):
            return [local]
        index = self._folder / "RECORDS"
        if not wanted and index.is_file():
            return index.read_text("utf-8").split()
        paths = self._list(wanted)
        chosen = [
            name for name, path in paths.items() if name == local or f"{path}/".startswith(f"{wanted}/")
        ]
        if not wanted and paths:
            make_folder(self._folder)
            with atomic_output(index, overwrite=True) as scratch:
                scratch.write_text("\n".join(paths), "utf-8")
            return list(paths)
        if not chosen:
            near = get_close_matches(local, paths) or list(paths)
            advice = f"; it has {listing(near, most=5)}" if near else ""
            raise InvalidRequest(f"{self._key} has no WFDB record {wanted!r}{advice}")
        return chosen

    def cached(self, record: str) -> Path | None:
        header = self._folder / f"{record}.hea"
        with suppress(UnreadableFile, OSError):
            if all((header.parent / name).is_file() for name in _needed_files(header)):
                return header
        return None

    def download(self, record: str, progress: Progress) -> Path:
        if record not in self._remote:
            self._list("")
        remote, header = PurePosixPath(self._remote.get(record, record)), self._folder / f"{record}.hea"
        make_folder(header.parent)
        with atomic_output(header, overwrite=True) as scratch:

            def save(name: str, its_progress: Progress = lambda _: progress(0)) -> None:
                self._save(str(remote.with_name(name)), scratch.with_name(name), its_progress)

            save(scratch.name)
            for name in _segment_headers(scratch):
                save(name)
            signal_files = [name for name in _needed_files(scratch) if not name.endswith(".hea")]
            for number, name in enumerate(signal_files):
                save(name, part_of(progress, number / len(signal_files), (number + 1) / len(signal_files)))
            for name in self._annotation_names(remote):
                with suppress(_NotFound):  # not every record has every annotator
                    save(name, lambda _: progress(1))
            for name in _segment_headers(scratch) or [scratch.name]:
                if Segment(read_header(scratch.with_name(name))).is_cut:
                    raise UnreadableFile(f"the download of {self._key}/{record} is shorter than it should be")
        return header

    def _local_name(self, record: str) -> str:
        """The databases that are known by name have no two records alike, so their folders are dropped."""
        return record.rpartition("/")[2] if self._known else record

    @cached_property
    def _path(self) -> str:
        if self._version:
            return f"{self._key}/{self._version}"
        if self._known:
            return self._known.path
        page = self._text(f"content/{self._key}/", f"the database {self._key}")
        if not (version := re.search(rf"Version:\s*({_VERSION.pattern})", page)):
            raise UnreadableFile(f"PhysioNet's page on {self._key} gives no version")
        return f"{self._key}/{version[1]}"

    def _list(self, wanted: str) -> dict[str, str]:
        """Records by name. A list may name folders with lists of their own, which are read as needed."""
        within = self._known.within if self._known else f"{wanted}/" if wanted else ""
        if self._known and self._remote:
            return self._remote
        folders = [""]
        for folder in folders:
            self._progress(0)
            try:
                text = self._text(
                    f"files/{self._path}/{folder}RECORDS", f"the list of records of {self._key}"
                )
            except _NotFound:
                if not folder:
                    raise
                self.faults[f"{self._key} lists the folder {folder}, which has no list of records"] = None
                continue
            for line in filter(None, map(str.strip, text.splitlines())):
                path = folder + line
                if not _NAME.fullmatch(line):
                    self.faults[f"{self._key} lists {line[:80]!r}, which is no record's name"] = None
                elif not path.endswith("/"):
                    if not self._known or path.startswith(within):
                        self._remote[self._local_name(path)] = path
                elif path.startswith(within) or within.startswith(path):
                    folders.append(path)
        return self._remote

    def _annotation_names(self, remote: PurePosixPath) -> list[str]:
        listed = (
            path.removeprefix(f"{remote}.") for path in self._checksums if path.startswith(f"{remote}.")
        )
        annotators = dict.fromkeys([*self._annotators, *listed])
        others = ("hea", "dat", "mat", "xyz", "xws", "png")
        return [f"{remote.name}.{each}" for each in annotators if each.isalnum() and each not in others]

    @cached_property
    def _annotators(self) -> list[str]:
        with suppress(_NotFound):
            lines = self._text(f"files/{self._path}/ANNOTATORS", f"the list of annotators of {self._key}")
            return re.findall(r"^\S+", lines, re.MULTILINE) or ["atr"]
        return ["atr"]

    @cached_property
    def _checksums(self) -> dict[str, str]:
        """SHA-256 by path, unless the list is missing, or far larger than a record."""
        with suppress(_NotFound), self._get(f"files/{self._path}/SHA256SUMS.txt", "the checksums") as reply:
            if int(reply.headers.get("Content-Length", 0)) <= _MOST_CHECKSUM_BYTES:
                pairs = re.findall(
                    r"^([0-9a-f]{64}) [ *]?(\S+)", reply.content.decode("latin-1"), re.MULTILINE
                )
                return {path: digest for digest, path in pairs}
        return {}

    def _save(self, path: str, target: Path, progress: Progress) -> None:
        """`wfdb.dl_files` shows no progress, has no time limit, and keeps a broken download."""
        digest, what = hashlib.sha256(), f"{self._key}/{path}"
        with self._get(f"files/{self._path}/{path}", what) as reply, target.open("wb") as out:
            size = int(reply.headers.get("Content-Length", 0))
            for piece in reply.iter_content(_PIECE_BYTES):
                digest.update(piece)
                out.write(piece)
                progress(min(out.tell() / size, 1) if size else 0)
            if reply.raw.tell() < size:
                raise UnreadableFile(f"the download of {what} broke off")
        if self._checksums.get(path, digest.hexdigest()) != digest.hexdigest():
            raise UnreadableFile(f"the download of {what} is damaged: it fails its checksum")

    def _text(self, path: str, what: str) -> str:
        with self._get(path, what) as reply:
            return reply.content.decode("latin-1")

    @cached_property
    def _session(self) -> "requests.Session":
        """It asks a busy server again. No answer at all is an error at once, so that offline is quick."""
        from requests import Session
        from requests.adapters import HTTPAdapter, Retry

        retry = Retry(
            _RETRIES,
            connect=0,
            read=0,
            status_forcelist=_BUSY,
            backoff_factor=_BACKOFF_SECONDS,
            raise_on_status=False,
            respect_retry_after_header=False,  # which may ask for hours
        )
        session = Session()
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        return session

    @contextmanager
    def _get(self, path: str, what: str) -> Iterator["requests.Response"]:
        """The server's reply, with every failure of the network as one line."""
        import requests  # which opening a file need not wait for

        server = os.environ.get(_MIRROR_VARIABLE, "").rstrip("/") or _SERVER
        host, plain = urlsplit(server).hostname, {"Accept-Encoding": "identity"}  # so that sizes are known
        try:
            with self._session.get(
                f"{server}/{path}", headers=plain, stream=True, timeout=_TIMEOUT_SECONDS
            ) as reply:
                if reply.status_code in (401, 403):
                    raise UnreadableFile(f"{host} gives {what} only to those who have logged in")
                if reply.status_code == 404:
                    raise _NotFound(f"{host} does not have {what}")
                if reply.status_code != 200:
                    raise UnreadableFile(
                        f"{host} cannot send {what}: it answers with error {reply.status_code}"
                    )
                yield reply
        except (requests.ConnectionError, requests.Timeout):
            raise UnreadableFile(f"cannot reach {host}: check the connection to the internet") from None
        except requests.RequestException:
            raise UnreadableFile(f"the download of {what} broke off") from None


class _NotFound(InvalidRequest):
    """The server has no such file."""


def _segment_headers(header: Path) -> list[str]:
    return _plain({f"{name}.hea" for name, _ in read_header(header).segments if name != "~"}, header)


def _needed_files(header: Path) -> list[str]:
    """The names of a record's signal files and segment headers, and last of all its own."""
    segments = _segment_headers(header)
    headers = [read_header(header.with_name(name)) for name in (header.name, *segments)]
    files = {
        signal.file for each in headers for signal in each.signals if signal.format and signal.file != "~"
    }
    return [*_plain(files, header), *segments, header.name]


def _plain(names: set[str], header: Path) -> list[str]:
    """A name from a server must not lead out of the record's folder."""
    if odd := [name for name in names if not re.fullmatch(_WORD, name, re.ASCII) or name == header.name]:
        raise UnreadableFile(f"the header {header.name} names {odd[0]!r}, which is no file beside it")
    return sorted(names)


def _copied(header: Path, folder: Path, overwrite: bool) -> Path:
    """The header goes last, so that a record that is there is whole. Files that are already right stay."""
    names = [*(file.name for file in annotation_files(header).values()), *_needed_files(header)]
    pairs = [(header.with_name(name), folder / name) for name in names]
    pending = [
        (old, new) for old, new in pairs if not (new.is_file() and filecmp.cmp(old, new, shallow=False))
    ]
    make_folder(folder)
    for _, new in pending:
        check_output(new, overwrite=overwrite)
    for old, new in pending:
        with atomic_output(new, overwrite=overwrite) as scratch:
            shutil.copyfile(old, scratch)
    return folder / header.name

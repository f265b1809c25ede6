"""A server on loopback with PhysioNet's layout. No test reaches any other."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np


def record_files(name, length=400):
    signal = np.arange(length).astype("<i2").tobytes()
    header = f"{name} 1 360 {length}\n{name}.dat 16 200/mV 16 0 0 0 0 MLII\n"
    return {f"{name}.hea": header.encode(), f"{name}.dat": signal, f"{name}.atr": b"\x05\x04\0\0"}


class Server(ThreadingHTTPServer):
    """`files` are bytes or a status, by path. Those in `cut` break off, and those in `stalled` never come."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.requests, self.cut, self.stalled = {}, [], set(), set()
        self.busy = []  # each path here is answered with 503 once
        self.closing = threading.Event()
        self.publish("mitdb/1.0.0", ["100", "119", "208"])
        self.publish("incartdb/1.0.0", ["I01", "I02"])

    def publish(self, database, records, extra=None):
        files = {"RECORDS": "\n".join(records).encode(), "ANNOTATORS": b"atr\treference\nqrs\tsome have it\n"}
        for record in records:
            folder, slash, name = record.rpartition("/")
            if name:
                files |= {folder + slash + file: content for file, content in record_files(name).items()}
        files |= extra or {}
        sums = (f"{hashlib.sha256(content).hexdigest()} {path}\n" for path, content in files.items())
        files["SHA256SUMS.txt"] = "".join(sums).encode()
        self.files |= {f"/files/{database}/{path}": content for path, content in files.items()}
        key, version = database.split("/")
        self.files[f"/content/{key}/"] = (
            f"<p>\n<strong>Published: 2020. Version: {version}</strong>\n</p>".encode()
        )


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path in self.server.stalled:
            self.server.closing.wait()
            return
        if self.path in self.server.busy:
            self.server.busy.remove(self.path)
            self.send_error(503)
            return
        if (content := self.server.files.get(self.path)) is None:
            self.send_error(404)
            return
        self.send_response(200 if isinstance(content, bytes) else content)
        content = content if isinstance(content, bytes) else b"error"
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if self.path in self.server.cut else content)

    def log_message(self, *_):
        pass


def closed_port_url():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"

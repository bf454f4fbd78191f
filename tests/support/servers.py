"""FDSN servers on loopback: a small scripted one, and EarthScope's real dataselect."""

import hashlib
import io
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

from obspy import Catalog, Stream, UTCDateTime

BIN = Path(sys.executable).parent


def as_bytes(data, kind):
    file = io.BytesIO()
    data.write(file, format=kind)
    return file.getvalue()


class Handler(BaseHTTPRequestHandler):
    """Serves the server's stream, inventory and events, after playing its scripted faults."""

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        service, query = address.path.split("/")[2], dict(parse_qsl(address.query))
        lines = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode().splitlines()
        server.requests.append(service)
        if len(self.path) > server.longest_url:
            return self.reply(414, b"")
        if service == "dataselect" and server.password and not self.is_signed():
            challenge = 'Digest realm="FDSN", nonce="abc", qop="auth"'
            if address.path.endswith("queryauth"):
                return self.reply(401, b"", {"WWW-Authenticate": challenge})
            return self.reply(403, b"")
        server.paths.append(address.path)
        if server.moved_to:
            return self.reply(
                server.redirect_status, b"", {"Location": server.moved_to + self.path}
            )
        if service == "event" and len(self.events(query)) > server.most_events:
            return self.reply(
                400, b"Error 400: 31000 matching events exceeds search limit of 20000"
            )
        if len(lines) > server.most_lines:
            return self.reply(413, b"")
        body = self.content(service, query, lines)
        script = server.faults.get(service)
        fault = script.pop(0) if script else None
        if isinstance(fault, int):
            return self.reply(fault, b"", server.fault_headers)
        if fault == "stall":
            time.sleep(1.0)
        broken = {"empty": b"", "html": b"<html>Down for maintenance</html>", "cut": body[:-777]}
        if fault == "dropped":
            return self.reply(200, body[: len(body) // 2], {"Content-Length": len(body)})
        return self.reply(200 if body else 204, broken.get(fault, body))

    do_POST = do_GET

    def events(self, query):
        start, end = (UTCDateTime(query.get(*k)) for k in (("starttime", 0), ("endtime", 4e9)))
        found = [
            event
            for event in self.server.events
            if query.get("eventid", "") in str(event.resource_id)
            and start <= event.origins[0].time <= end
        ]
        return found[: self.server.event_cap]

    def inventory(self, query):
        """Return the whole inventory or, if the server is selective, the stations asked for."""
        inventory = self.server.inventory
        if self.server.selects_stations:
            inventory, codes = inventory.copy(), query["station"].split(",")
            for network in inventory:
                network.stations = [
                    s for s in network if any(fnmatchcase(s.code, code) for code in codes)
                ]
        return inventory

    def content(self, service, query, lines):
        server = self.server
        if service == "station":
            inventory = self.inventory(query)
            return as_bytes(inventory, "STATIONXML") if any(map(len, inventory)) else b""
        if service == "event":
            events = self.events(query)
            return as_bytes(Catalog(events), "QUAKEML") if events else b""
        found = Stream()
        for line in lines:
            *codes, start, end = line.replace("--", "").split(" ")
            found += server.stream.select(id=".".join(codes)).slice(
                UTCDateTime(start), UTCDateTime(end)
            )
        return as_bytes(found, "MSEED") if found else b""

    def is_signed(self):
        given = parse_keqv_list(parse_http_list(self.headers.get("Authorization", "Digest ")[7:]))
        if "response" not in given:
            return False

        def digest(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        secret = digest(given["username"], "FDSN", self.server.password)
        action = digest(self.command, given["uri"])
        return given["response"] == digest(
            secret, "abc", given["nc"], given["cnonce"], "auth", action
        )

    def reply(self, status, body, headers=None):
        try:
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)
        except OSError:
            pass  # the client gave up waiting


@contextmanager
def scripted_server(stream, inventory, events):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.stream, server.inventory, server.events = stream, inventory, events
    server.faults, server.requests, server.most_lines, server.password = {}, [], 10_000, None
    server.paths, server.moved_to, server.most_events = [], None, 20_000
    server.event_cap, server.longest_url, server.selects_stations = None, 65_000, False
    server.fault_headers, server.redirect_status = {}, 308
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for_port(port, process):
    for _ in range(300):
        assert process.poll() is None, "the server exited"
        try:
            return socket.create_connection(("127.0.0.1", port), 1).close()
        except OSError:
            time.sleep(0.1)
    raise TimeoutError(f"nothing listens on port {port}")


@contextmanager
def running(*command, **keywords):
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **keywords
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def real_dataselect(miniseed, folder):
    """Index a miniSEED file and serve it with portable-fdsnws-dataselect. Yields the base URL."""
    index, settings, port = folder / "index.sqlite", folder / "server.ini", free_port()
    subprocess.run([BIN / "mseedindex", "-sqlite", index, miniseed], check=True)
    with closing(sqlite3.connect(index)) as database, database:
        database.execute("UPDATE tsindex SET timeindex=NULL")  # or short windows come back empty
    settings.write_text(
        f"[index_db]\npath = {index}\ntable = tsindex\n"
        f"[server]\ninterface = 127.0.0.1\nport = {port}\n"
        f"[logging]\npath = {folder / 'server.log'}\n"
    )
    with running(BIN / "portable-fdsnws-dataselect", settings) as process:
        wait_for_port(port, process)
        yield f"http://127.0.0.1:{port}"

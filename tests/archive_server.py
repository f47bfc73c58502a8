"""A server on loopback that answers as a DANDI archive and its store do, and misbehaves on request."""

import json
import re
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

_DATES = {"created": "2020-01-01T00:00:00Z", "modified": "2020-01-01T00:00:00Z"}


class Archive(ThreadingHTTPServer):
    """``mishap`` is asked, with the number of each request for bytes, for a status, 'drop', 'expire' or 'change'."""

    daemon_threads = True

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {str(uuid.uuid5(uuid.NAMESPACE_URL, name)): (name, path) for name, path in files.items()}
        self.sent, self.requests, self.signature, self.etag = [], 0, 0, '"first"'
        self.mishap = lambda _: None

    def handle_error(self, *_):
        """A client may hang up."""

    def asset_url(self, index=0):
        return f"{self.url}/api/assets/{list(self.files)[index]}/download/"

    def plain_url(self, index=0):
        return f"{self.url}/blobs/{list(self.files)[index]}/file.nwb?signature=0"

    def asset(self, key):
        name, path = self.files[key]
        return {"asset_id": key, "blob": key, "zarr": None, "path": name, "size": path.stat().st_size, **_DATES}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _answer(self, status, body=b"", length=None, **headers):
        self.send_response(status)
        for name, value in (headers | {"Content_Length": length or len(body)}).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        archive, (_, _, path, query, _) = self.server, urlsplit(self.path)
        query = {name: values[0] for name, values in parse_qs(query).items()}
        key = next((key for key in archive.files if key in path), None)
        if key and path.startswith("/blobs/"):
            self._bytes(archive.files[key][1], query)
        elif key and path.endswith("/download/"):
            self._answer(302, Location=f"/blobs/{key}/file.nwb?signature={archive.signature}")
        elif (found := self._described(path, key, query)) is not None:
            self._answer(200, json.dumps(found).encode(), Content_Type="application/json")
        else:
            self._answer(200 if path == "/page" else 404, b"<p>", Content_Type="text/html")

    def _described(self, path, key, query):
        archive = self.server
        version = {"version": "draft", "name": "Simulated", "asset_count": 1, "size": 1, "status": "Valid", **_DATES}
        if path == "/api/info/":
            services = {"api": {"url": f"{archive.url}/api"}}
            return {"version": "1.0.0", "services": services, "cli-minimal-version": "0.1.0", "cli-bad-versions": []}
        if path == "/api/dandisets/000001/":
            versions = {"draft_version": version, "most_recent_published_version": None}
            return {"identifier": "000001", "contact_person": "", "embargo_status": "OPEN", **versions, **_DATES}
        if path == "/api/dandisets/000001/versions/draft/assets/":
            found = [
                archive.asset(key) for key, (name, _) in archive.files.items() if name.startswith(query.get("path", ""))
            ]
            return {"count": len(found), "next": None, "results": found}
        return archive.asset(key) | {"metadata": {}} if key and path.endswith("/info/") else None

    def _bytes(self, path, query):
        archive = self.server
        archive.requests += 1
        mishap = archive.mishap(archive.requests)
        archive.signature += mishap == "expire"
        archive.etag = '"second"' if mishap == "change" else archive.etag
        if query["signature"] != str(archive.signature):
            return self._answer(403)
        if isinstance(mishap, int):
            return self._answer(mishap, b"whole file" * (mishap == 200), Retry_After=0)
        first, last = map(int, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"]).groups())
        with path.open("rb") as file:
            file.seek(first)
            body = file.read(last + 1 - first)
        where = {"Content_Range": f"bytes {first}-{first + len(body) - 1}/{path.stat().st_size}", "ETag": archive.etag}
        if mishap == "drop":
            self.close_connection = True
            return self._answer(206, body[: len(body) // 2], len(body), **where)
        archive.sent.append((first, first + len(body)))
        return self._answer(206, body, **where)


@contextmanager
def serving(files):
    with Archive(files) as archive:
        threading.Thread(target=archive.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield archive
        finally:
            archive.shutdown()

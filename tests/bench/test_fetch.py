import json
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.error import URLError

import pytest

from sparseqp.bench.sets import download
from sparseqp.cli import main


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.server.mishaps:
            return self.server.mishaps.pop(0)(self)
        self.send_response(self.server.code)
        self.end_headers()
        self.wfile.write(self.server.body)
        return None

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("SPARSEQP_DATA", raising=False)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(download, "sleep", taken.append)
    monkeypatch.setattr(download, "time", lambda: 0.0)
    return taken


@pytest.fixture
def server(manifest, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.address = f"http://127.0.0.1:{server.server_port}/sets"
        server.manifest = manifest(address=server.address, credit="Made for this test.")
        server.body = server.manifest.with_name("tiny.mps").read_bytes()
        server.code, server.requests, server.mishaps = 200, [], []
        server.cached = tmp_path / "cache" / "sparseqp" / "mine" / "tiny.mps"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_downloads_once_to_the_cache(server, capsys):
    assert main(["fetch", server.manifest]) == 0
    assert "Made for this test." in capsys.readouterr().out
    assert server.cached.read_bytes() == server.body
    assert main(["fetch", server.manifest, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["downloaded"] == 0
    assert server.requests == ["/sets/tiny.mps"]


def test_the_flag_wins_over_the_variable(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARSEQP_DATA", str(tmp_path / "variable"))
    assert main(["fetch", server.manifest, "--data", tmp_path / "flag"]) == 0
    assert (tmp_path / "flag/mine/tiny.mps").exists()
    assert not (tmp_path / "variable").exists()
    assert main(["fetch", server.manifest]) == 0
    assert (tmp_path / "variable/mine/tiny.mps").exists()


def test_bench_names_the_fetch_that_it_needs(server, capsys):
    assert main(["bench", server.manifest]) == 2
    assert f"is missing; run sparseqp fetch {server.manifest}" in capsys.readouterr().err
    assert server.requests == []
    assert main(["fetch", server.manifest]) == 0
    assert main(["bench", server.manifest]) == 0


def test_mirror(server):
    assert main(["fetch", server.manifest, "--mirror", f"{server.address}/mirror/"]) == 0
    assert server.requests == ["/sets/mirror/tiny.mps"]


@pytest.mark.parametrize(
    ("code", "spoil", "message"),
    [
        (200, bytes.upper, "checksum"),
        (200, lambda body: body * 2, "checksum"),
        (200, lambda body: body[:10], "ended after 10 of"),
        (404, bytes, "404"),
    ],
)
def test_a_bad_download_leaves_nothing(server, tmp_path, capsys, code, spoil, message):
    server.code, server.body = code, spoil(server.body)
    assert main(["fetch", server.manifest]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "cache").exists()


def test_an_altered_file_is_replaced_only_on_request(server, capsys):
    server.cached.parent.mkdir(parents=True)
    server.cached.write_text("my own edit")
    for command in ("fetch", "bench"):
        assert main([command, server.manifest]) == 2
        assert "--force" in capsys.readouterr().err
    assert server.cached.read_text() == "my own edit"
    assert main(["fetch", server.manifest, "--force"]) == 0
    assert server.cached.read_bytes() == server.body


def test_offline(manifest, capsys):
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        path = manifest(address=f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert main(["fetch", path]) == 2
    assert "offline" in capsys.readouterr().err


def test_only_web_addresses(manifest, tmp_path, capsys):
    assert main(["fetch", manifest(address=(tmp_path / "mine").as_uri())]) == 2
    assert "must start with http" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "says"), [("builtin", "no download"), ("examples", "examples")])
def test_sets_that_are_already_here(name, says, capsys):
    assert main(["fetch", name]) == 0
    assert says in capsys.readouterr().out


def refuse(code, retry_after=""):
    def answer(handler):
        handler.send_response(code)
        handler.send_header("Retry-After", retry_after)
        handler.end_headers()

    return answer


def hang_up(handler):
    pass


def send_half(handler):
    handler.send_response(200)
    handler.send_header("Content-Length", len(handler.server.body))
    handler.end_headers()
    handler.wfile.write(handler.server.body[:30])


@pytest.mark.parametrize(
    ("mishaps", "waits"),
    [
        ([refuse(429), hang_up, send_half, refuse(503, "soon")], [1, 2, 4, 8]),
        ([refuse(429, "17")], [17]),
        ([refuse(503, "Thu, 01 Jan 1970 00:00:30 GMT")], [30]),
    ],
)
def test_a_passing_failure_is_waited_out(server, pauses, mishaps, waits):
    server.mishaps += mishaps
    assert main(["fetch", server.manifest]) == 0
    assert (server.cached.read_bytes(), pauses) == (server.body, waits)


@pytest.mark.parametrize(
    ("mishaps", "waits", "says"),
    [([hang_up] * 5, [1, 2, 4, 8], "connection failed"), ([refuse(429, "3600")], [], "3600 s")],
)
def test_patience_has_an_end_and_a_rerun_resumes(server, pauses, capsys, mishaps, waits, says):
    server.mishaps += mishaps
    assert main(["fetch", server.manifest]) == 2
    message = capsys.readouterr().err
    assert (says in message, "resumes" in message, "offline" in message) == (True, True, False)
    assert pauses == waits
    assert main(["fetch", server.manifest]) == 0


def test_a_certificate_failure_is_named_and_not_retried(server, pauses, monkeypatch, capsys):
    def distrust(url, timeout):
        raise URLError(ssl.SSLCertVerificationError(1, "self-signed certificate"))

    monkeypatch.setattr(download, "urlopen", distrust)
    assert main(["fetch", server.manifest]) == 2
    message = capsys.readouterr().err
    assert ("SSL_CERT_FILE" in message, "offline" in message, pauses) == (True, False, [])

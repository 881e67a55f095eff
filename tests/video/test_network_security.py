"""Logins and TLS, in and out. Each certificate is made here."""

import hashlib
import re
import select
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from rtcolor import RtcolorError, Stream
from tests import support
from tests.video.test_network_outputs import BGR, receive, sending
from tests.video.test_network_sources import JPEG, PATTERN, frames_of, playlist
from tools.helpers.servers import SECRET, serving, whole


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A file with a key, and a certificate for localhost that it has signed itself."""
    path = tmp_path_factory.mktemp("tls") / "own.pem"
    names = "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"
    key = "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", path
    subprocess.run(["openssl", "req", "-x509", *key, *names, "-out", path], check=True, capture_output=True)
    return path


@contextmanager
def behind_tls(port, certificate):
    """Passes connections on to a port of loopback. Gives its own host and port."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)

    def relay(plain):
        with (
            suppress(OSError),
            context.wrap_socket(plain, server_side=True) as client,
            socket.create_connection(("127.0.0.1", port)) as server,
        ):
            while True:
                [source, *_], _, _ = select.select([client, server], [], [])
                if not (data := source.recv(2**16)):
                    return
                (server if source is client else client).sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=relay, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"localhost:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def web_server(here):
    """Serves a picture, a clip, and HLS whose addresses have no telling suffix. Gives its port."""
    support.ffmpeg(*PATTERN, "-t", 0.4, "a.ts", *PATTERN[4:], "-t", 0.4, "-movflags", "faststart", "clip.mp4")
    bodies = {
        "/snap": JPEG,
        "/clip.mp4": (here / "clip.mp4").read_bytes(),
        "/live.php": playlist("part.php?n=1"),
        "/part.php?n=1": (here / "a.ts").read_bytes(),
    }
    with serving(lambda connection, request, stop: connection.sendall(whole(bodies[request.split()[1]]))) as (host, _):
        yield int(host.partition(":")[2])


def test_hls_at_an_address_with_no_suffix(web_server):
    assert len(frames_of(f"http://127.0.0.1:{web_server}/live.php", 99)) == 10


@pytest.mark.parametrize(("path", "count"), [("snap", 1), ("clip.mp4", 10), ("live.php", 10)])
def test_https_takes_a_cameras_own_certificate_unless_it_is_to_be_verified(
    web_server, certificate, monkeypatch, path, count
):
    with behind_tls(web_server, certificate) as host:
        address = f"https://{host}/{path}"
        assert len(frames_of(address, 99)) == count
        with pytest.raises(RtcolorError, match="certificate"):
            Stream(address, verify_tls=True)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert len(frames_of(address, 99, verify_tls=True)) == count


@pytest.mark.parametrize(("scheme", "listening"), [("rtmp", ["-listen", 1]), ("rtsp", ["-rtsp_flags", "listen"])])
def test_an_output_over_tls(certificate, monkeypatch, caplog, scheme, listening):
    port = support.free_port()
    pixels = np.full((48, 64, 3), BGR, np.uint8)
    with behind_tls(port, certificate) as host:
        address = f"{scheme}s://{host}/live/key"
        with sending(address, pixels) as write:
            assert receive(f"{scheme}://127.0.0.1:{port}/live/key", listening, write) == pytest.approx(BGR * 3, abs=4)
    with serving(lambda *_: None) as (plain, requests), behind_tls(int(plain.partition(":")[2]), certificate) as host:
        address = f"{scheme}s://{host}/live/key"
        with sending(address, pixels, verify_tls=True) as write:
            support.wait_for(lambda: write() or "cannot send" in caplog.text.partition(host)[2])
        assert not any(requests)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with sending(address, pixels, verify_tls=True) as write:
            support.wait_for(lambda: write() or any(requests))


@pytest.mark.parametrize("scheme", ["rtsps", "rtmps"])
def test_a_source_over_tls_is_spoken_to_only_if_it_is_trusted(certificate, scheme):
    with serving(lambda *_: None) as (plain, requests), behind_tls(int(plain.partition(":")[2]), certificate) as host:
        for verify_tls in True, False:
            with pytest.raises(RtcolorError):
                Stream(f"{scheme}://{host}/live/key", verify_tls=verify_tls)
            assert any(requests) != verify_tls


def digest_server(algorithms, offers):
    def is_logged_in(request):
        given = dict(re.findall(r'(\w+)="?([^",\s]*)', request.partition("Authorization:")[2]))
        if given.get("algorithm") not in algorithms:
            return False

        def digest(*parts):
            return hashlib.new(given["algorithm"].replace("-", ""), ":".join(parts).encode()).hexdigest()

        nonce = f"n-{given['algorithm']}"
        secret = digest("cam", "r", SECRET)
        return given["response"] == digest(secret, nonce, given["nc"], given["cnonce"], "auth", digest("GET", "/a"))

    def answer(connection, request, stop):
        if is_logged_in(request):
            connection.sendall(whole(JPEG, "image/jpeg"))
            return
        challenges = [f'Digest realm="r", qop="auth,auth-int", algorithm={name}, nonce="n-{name}"' for name in offers]
        lines = "".join(f"WWW-Authenticate: {challenge}\r\n" for challenge in ['Basic realm="r"', *challenges])
        connection.sendall(f"HTTP/1.0 401 No\r\n{lines}\r\n".encode())

    return serving(answer)


@pytest.mark.parametrize(
    ("offers", "best"),
    [(["SHA-256", "MD5"], "SHA-256"), (["MD5", "SHA-256"], "SHA-256"), (["SHA-512-256", "MD5"], "MD5")],
)
def test_the_strongest_digest_is_answered(offers, best):
    with digest_server([best], offers) as (host, requests):
        assert len(frames_of(f"http://cam:{SECRET}@{host}/a", fps=50)) == 3
    assert not any("Basic" in request for request in requests)


def test_a_login_does_not_follow_a_redirection_to_another_host():
    with digest_server(["MD5"], []) as (other, requests):
        moved = f"HTTP/1.0 302 Found\r\nLocation: http://localhost:{other.partition(':')[2]}/a\r\n\r\n".encode()
        with serving(lambda connection, *_: connection.sendall(moved)) as (host, _), pytest.raises(RtcolorError):
            Stream(f"http://cam:{SECRET}@{host}/a")
    assert len(requests) == 1

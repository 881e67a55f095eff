"""Whether a server's certificate is checked. By default it is not, as cameras sign their own."""

import ssl
from pathlib import Path

import av

from rtcolor.video.address import Address

_USUAL_ROOTS = ("/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/cert.pem", "/etc/ssl/cert.pem")
"""The files in which Debian, Fedora and macOS keep the certificates that they trust."""

FFMPEG_VERIFIES_BY_DEFAULT = av.library_versions["libavformat"] >= (63,)
"""FFmpeg 9 does, against a file of roots that Debian lacks."""


def system_roots() -> str | None:
    """Returns the file of the certificates that the system trusts, if it has one. SSL_CERT_FILE names another."""
    candidates = (ssl.get_default_verify_paths().cafile, *_USUAL_ROOTS)
    return next((name for name in candidates if name and Path(name).is_file()), None)


def ffmpeg_options(address: Address) -> dict[str, str]:
    """Returns the options for a connection to this address."""
    if not address.uses_tls:
        return {}
    if not address.verify_tls:
        return {"tls_verify": "0"}
    roots = system_roots()
    return {"tls_verify": "1", "ca_file": roots} if roots else {"tls_verify": "1"}

"""The port of the service's page: which is free, and who has one that is not."""

import socket
from pathlib import Path

from rtcolor.errors import DeviceError
from rtcolor.system import host
from rtcolor.video.v4l2.holders import holders_of

USUAL_PORT = 8080
_PORTS = range(USUAL_PORT, USUAL_PORT + 100)
_SOCKET_TABLES = Path("/proc/net/tcp"), Path("/proc/net/tcp6")
_LISTENING = "0A"


def free_port() -> int:
    for port in _PORTS:
        if _is_free(port):
            return port
    raise DeviceError(f"no port from {_PORTS[0]} to {_PORTS[-1]} is free for the page")


def is_taken_by_another(port: int) -> bool:
    """Returns whether the port is neither free nor held by a run of rtcolor that this user can look into."""
    if _is_free(port):
        return False
    for listener in _listening_sockets(port):
        if any(host.is_rtcolor(holder.pid) for holder in holders_of(listener)):
            return False
    return True


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        return False
    return True


def _listening_sockets(port: int) -> list[Path]:
    """Returns the sockets that listen on a port, by the names that they have among a process's open files."""
    sockets = []
    for table in _SOCKET_TABLES:
        for row in host.read(table).splitlines():
            _, address, _, state, _, _, _, _, _, inode, *_ = row.split()
            if state == _LISTENING and address.endswith(f":{port:04X}"):
                sockets.append(Path(f"socket:[{inode}]"))
    return sockets

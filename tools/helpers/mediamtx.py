"""A real RTSP server on loopback, for the tools that measure against one. `mediamtx` must be on the PATH."""

import json
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from tools.helpers.ports import free_port
from tools.helpers.waiting import wait_for


class Server:
    """Takes and offers RTSP by the given transports. It also takes RTMP and SRT."""

    def __init__(self, folder: str | Path, transports: Iterable[str] = ("tcp",)) -> None:
        self.port = free_port()
        self.rtmp_port = free_port()
        self.srt_port = free_port()
        rtp_port = free_port() // 2 * 2
        settings = {
            "logLevel": "error",
            "rtspAddress": f"127.0.0.1:{self.port}",
            "rtspTransports": list(transports),
            "rtpAddress": f"127.0.0.1:{rtp_port}",
            "rtcpAddress": f"127.0.0.1:{rtp_port + 1}",
            "rtmpAddress": f"127.0.0.1:{self.rtmp_port}",
            "srtAddress": f"127.0.0.1:{self.srt_port}",
            "hls": False,
            "webrtc": False,
            "paths": {"all_others": {}},
        }
        self._settings_file = Path(folder, f"mediamtx-{self.port}.yml")
        self._settings_file.write_text(json.dumps(settings))
        program = shutil.which("mediamtx")
        if program is None:
            sys.exit("mediamtx is not on the PATH")
        self._program = program
        self._process: subprocess.Popen[bytes] | None = None

    def address(self, name: str) -> str:
        return f"rtsp://127.0.0.1:{self.port}/{name}"

    def start(self) -> None:
        self._process = subprocess.Popen([self._program, self._settings_file], cwd=self._settings_file.parent)
        wait_for(self._is_listening, 20)

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

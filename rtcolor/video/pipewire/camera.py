"""A camera in PipeWire, which gets the same pictures as a v4l2loopback device.

PipeWire would not do with the device itself. It probes each device once, and passes over one that nothing feeds yet,
as at a login. Older versions cannot map v4l2loopback's buffers either.
"""

import ctypes
import json
import os
import select
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.video.pipewire import abi

_RETRY_SECONDS = 2.0
"""The time between two attempts to reach PipeWire, which may start later than rtcolor, or be restarted."""
_EVENTS_VERSION = 2


def is_running() -> bool:
    """Whether PipeWire serves this user."""
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR")
    return folder is not None and Path(folder, "pipewire-0").exists()


def node_name(device: Path) -> str:
    """Returns the name of the node that goes with a v4l2loopback device. Browsers remember a camera by it."""
    return f"rtcolor.{device.resolve().name}"


class PipeWireCamera:
    """Is listed from `start` to `close`, whenever PipeWire runs. It is also a `Readers`, for `--on-demand`."""

    poll_mask = select.POLLIN
    recheck_seconds: float | None = None

    def __init__(self, device: Path, label: str) -> None:
        self.descriptor = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        """This is readable once a client has started or stopped reading."""
        self.is_read = False
        self.is_open = False
        self._properties = {
            "media.class": "Video/Source",
            "media.role": "Camera",  # by which the portal lets sandboxed programs see it
            "node.name": node_name(device),
            "node.description": label,
            "node.nick": label,
            "module.rt": "false",  # or newer versions would change the priority of this process
        }
        self._stream: _Stream | None = None
        self._stream_lock = threading.Lock()
        self._is_lost = threading.Event()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, size: tuple[int, int], fps: float) -> None:
        parameters = abi.yuyv_parameters(size, fps)
        self._thread = threading.Thread(
            target=self._stay_listed, args=[parameters], name="rtcolor-pipewire", daemon=True
        )
        self._thread.start()

    def show(self, yuyv: Pixels) -> None:
        if not self.is_read:
            return
        with self._stream_lock:
            if self._stream:
                self._stream.send(yuyv)

    def update(self) -> None:
        with suppress(BlockingIOError):
            os.eventfd_read(self.descriptor)

    def close(self) -> None:
        """It may be called twice."""
        if self._closing.is_set():
            return
        self._closing.set()
        self._is_lost.set()
        if self._thread:
            self._thread.join()
        os.close(self.descriptor)

    def _stay_listed(self, parameters: list[bytes]) -> None:
        while not self._closing.is_set():
            library = abi.library() if is_running() else None
            if library:
                self._serve(library, parameters)
            self._closing.wait(_RETRY_SECONDS)

    def _serve(self, library: ctypes.CDLL, parameters: list[bytes]) -> None:
        """Returns once PipeWire has gone, or the camera is closed."""
        self._is_lost.clear()
        stream = _Stream(library, self._properties, self._on_state)
        self._stream = stream
        if stream.connect(parameters) and not self._closing.is_set():
            self._is_lost.wait()
        with self._stream_lock:
            self._stream = None
        stream.close()
        self._on_state(abi.PW_STREAM_STATE_UNCONNECTED)

    def _on_state(self, state: int) -> None:
        self.is_read = state == abi.PW_STREAM_STATE_STREAMING
        self.is_open = self.is_read
        os.eventfd_write(self.descriptor, 1)
        if state < abi.PW_STREAM_STATE_CONNECTING:
            self._is_lost.set()


class _Stream:
    """One connection to PipeWire, with a thread of libpipewire's own. It drives its clients, a frame at a time."""

    def __init__(self, library: ctypes.CDLL, properties: dict[str, str], on_state: Callable[[int], None]) -> None:
        self._library = library
        self._frames_sent = 0
        callback = abi.StateChanged(lambda data, old, state, error: on_state(state))
        self._events = abi.pw_stream_events(version=_EVENTS_VERSION, state_changed=callback)
        self._thread_loop = library.pw_thread_loop_new(b"rtcolor-pw", None)
        self._stream = None
        if self._thread_loop:
            loop = library.pw_thread_loop_get_loop(self._thread_loop)
            given = library.pw_properties_new_string(json.dumps(properties, ensure_ascii=False).encode())
            self._stream = library.pw_stream_new_simple(loop, b"rtcolor", given, self._events, None)

    def connect(self, parameters: list[bytes]) -> bool:
        """Returns whether PipeWire was reached."""
        if not self._stream:
            return False
        pods = (ctypes.c_char_p * len(parameters))(*parameters)
        flags = abi.PW_STREAM_FLAG_DRIVER | abi.PW_STREAM_FLAG_MAP_BUFFERS
        if self._library.pw_stream_connect(
            self._stream, abi.PW_DIRECTION_OUTPUT, abi.PW_ID_ANY, flags, pods, len(pods)
        ):
            return False
        return bool(self._library.pw_thread_loop_start(self._thread_loop) == 0)

    def send(self, yuyv: Pixels) -> None:
        """Hands a frame to the clients. If they still hold every buffer, it is dropped."""
        with self._holding_the_loop():
            free = self._library.pw_stream_dequeue_buffer(self._stream)
            if not free:
                return
            self._fill(free.contents.buffer.contents, yuyv)
            self._library.pw_stream_queue_buffer(self._stream, free)
            self._library.pw_stream_trigger_process(self._stream)

    def close(self) -> None:
        if not self._thread_loop:
            return
        self._library.pw_thread_loop_stop(self._thread_loop)
        if self._stream:
            self._library.pw_stream_destroy(self._stream)
        self._library.pw_thread_loop_destroy(self._thread_loop)

    def _fill(self, buffer: abi.spa_buffer, yuyv: Pixels) -> None:
        block = buffer.datas[0]
        size = yuyv.nbytes if block.data and block.maxsize >= yuyv.nbytes else 0
        ctypes.memmove(block.data, yuyv.ctypes.data, size)
        block.chunk[0] = abi.spa_chunk(size=size, stride=yuyv.strides[0])
        for meta in buffer.metas[: buffer.n_metas]:
            if meta.type == abi.SPA_META_Header:
                header = ctypes.cast(meta.data, ctypes.POINTER(abi.spa_meta_header))
                header[0] = abi.spa_meta_header(pts=time.monotonic_ns(), seq=self._frames_sent)
        self._frames_sent += 1

    @contextmanager
    def _holding_the_loop(self) -> Iterator[None]:
        self._library.pw_thread_loop_lock(self._thread_loop)
        try:
            yield
        finally:
            self._library.pw_thread_loop_unlock(self._thread_loop)

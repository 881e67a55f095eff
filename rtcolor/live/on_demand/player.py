"""The player of `--on-demand`. A call lasts for as long as anyone wants the picture; see demand.py.

| From                 | When                                       | To       | Readers get          |
|----------------------|--------------------------------------------|----------|----------------------|
| IDLE                 | the picture is wanted                      | OPENING  | the card "starting"  |
| OPENING, REFUSED     | the webcam is open and set                 | STARTING | the same             |
| OPENING              | it is busy, unplugged or broken            | REFUSED  | a card that says so  |
| STARTING             | a frame comes                              | LIVE     | corrected frames     |
| LIVE                 | the webcam is lost, and the feed seeks it  | STARTING | a card that says so  |
| any but IDLE         | another webcam is chosen on the page       | OPENING  | the card "starting"  |
| any                  | the picture is no longer wanted            | IDLE     | the card "starting"  |
"""

import gc
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any

from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import DeviceError, RtcolorError
from rtcolor.live.commands import Commands
from rtcolor.live.on_demand import card
from rtcolor.live.on_demand.call import OnDemandCall
from rtcolor.live.on_demand.card_player import CardPlayer
from rtcolor.live.on_demand.demand import Demand
from rtcolor.live.on_demand.page import Page
from rtcolor.live.on_demand.practice import practice_frames
from rtcolor.live.on_demand.preferences import Recall
from rtcolor.live.on_demand.webcam import WebcamFinder
from rtcolor.live.player import Player
from rtcolor.simd.postponed import compile_postponed_kernels
from rtcolor.stream.frame import BalancedFrame, Stamps
from rtcolor.stream.pacing import Pacer
from rtcolor.stream.stream import Stream
from rtcolor.video.cameras import open_camera
from rtcolor.video.feeds.standby import Standby, StandbyFeed
from rtcolor.video.frame import Frame
from rtcolor.video.modes import USUAL_SIZE, Mode, choose_mode
from rtcolor.video.sinks.loopback import Loopback
from rtcolor.video.source import Request
from rtcolor.video.v4l2.readers import watch_readers

_log = logging.getLogger(__name__)
_IDLE_SECONDS = 1.0
"""The longest single wait while idle, and so the longest that a signal goes unnoticed."""
_POLL_SECONDS = 0.02
_RETRY_SECONDS = 0.5


class _State(Enum):
    IDLE = auto()
    OPENING = auto()
    REFUSED = auto()
    STARTING = auto()
    LIVE = auto()


class OnDemandPlayer(Player):
    """The player of `--on-demand`. Its outputs are all virtual cameras, and it has no window."""

    def __init__(
        self, camera: str | None, stream_options: Mapping[str, Any], *, remembered_first: bool = False
    ) -> None:
        """`camera` is a number or a device, or None for the first. `stream_options` are arguments of `Stream`."""
        self._stream = Stream(Standby(camera or "webcam", stream_options.get("fps")), **stream_options)
        super().__init__(self._stream)
        assert isinstance(self.loop.feed, StandbyFeed)
        self._feed = self.loop.feed
        self._camera_name = camera
        self._remembered_first = remembered_first
        self._recall = Recall(self.loop, stream_options, remembered_first=remembered_first)
        self._page: Page | None = None
        self._state = _State.IDLE
        self._retry_at = 0.0
        self._frames_played = 0
        self.is_ready = False
        """Whether the kernels are compiled, so that a call need not wait for them."""

    def serve(self, address: tuple[str, int]) -> None:
        """Sets up the web page, which is served only once `run` is ready to hear of its viewers."""
        self._page = Page(address, self.publisher, self.meter)
        self._to_close.callback(self._page.close)
        self._is_served = True

    def _play_frames(self, pacer: Pacer, frames: int | None) -> bool:
        self._prepare()
        try:
            if self._page and not self._sinks:
                self._page.serve(self.commands)  # with nothing else to do, a failure ends the run
            self._systemd.say_ready()
            while not self.stop() and self._frames_played != frames:
                self._systemd.feed_watchdog()
                self._turn()
                self.meter.settle(await_window=False)
        finally:
            with suppress(DeviceError):  # the virtual camera may be what failed
                self._cards.replace_all(card.STOPPED)
        return True

    # Before the first call

    def _prepare(self) -> None:
        cameras = [sink for sink in self._sinks if isinstance(sink, Loopback)]
        outputs = [camera.device.path for camera in cameras]
        self._finder = WebcamFinder(self._camera_name, outputs, chosen_first=self._remembered_first)
        # The watch begins before the first card, with which a virtual camera appears and a reader may come.
        readers = [watch_readers(camera.device) for camera in cameras]
        self._demand = Demand([*readers, *(camera.pipewire for camera in cameras)])
        self._to_close.callback(self._demand.close)
        self.publisher.on_viewer = self._demand.note_viewer
        self._call = OnDemandCall(self.publisher.call.camera_name, self._demand, self._finder)
        self.publisher.call = self._call
        self._given_lock = self.loop.pipeline.controls.lock
        mode = self._expected_mode()
        size = mode.size if mode else self._feed.request.size or USUAL_SIZE
        self._cards = CardPlayer(cameras, self.loop.turn.size_after(size))
        self._to_close.callback(self._cards.close)
        self._cards.replace_all(card.STARTING)
        self._unpractised = practice_frames(mode, self._feed.request)

    def _expected_mode(self) -> Mode | None:
        """Returns the mode in which the webcam will be read, or None if it is not there to ask."""
        try:
            webcam = self._finder.find()
            self._recall.apply(webcam.identity)
            self.loop.start_afresh()
            request = self._request()
            return choose_mode(webcam.device, webcam.modes(request.size), request)
        except DeviceError as error:
            if not self._feed.reconnect:
                raise
            _log.warning("%s; it is sought again for each call", error)
            return None

    def _request(self) -> Request:
        return replace(
            self._feed.request, calibration=self.loop.selector.chosen, mains=self.loop.source_options.get("mains")
        )

    def _practise(self, source: Frame) -> None:
        """Takes a made-up frame through all that a real one may need, and shows it to nobody."""
        pipeline = self.loop.pipeline
        picture = pipeline.admit(source.picture, 0.0, live=True)
        pipeline.estimate(picture)
        frame = BalancedFrame(source, picture, pipeline.balance, pipeline, 0, Stamps(0.0, 0.0, 0.0))
        for sink in self._sinks:
            frame.stored(PixelFormat("yuyv"))  # for a webcam of the virtual camera's size
            frame.for_sink(sink)  # and for one of another
        frame.stored()
        if self._is_served:
            frame.stored_original()
        pipeline.reset()

    # The states

    def _turn(self) -> None:
        """Makes at most one transition."""
        if self._state is _State.IDLE:
            self._idle()
        elif not self._demand.is_wanted:
            self._end_call()
        elif self._call.has_new_webcam.is_set():
            self._change_webcam()
        elif self._state in (_State.OPENING, _State.REFUSED):
            self._open()
        else:
            self._pass_on_a_frame()

    def _idle(self) -> None:
        if self._page:
            self._page.try_to_serve(self.commands)
        if self._demand.is_wanted:
            _log.info("the picture is wanted; opening the webcam")
            self._state = _State.OPENING
            self._retry_at = 0.0
        elif self._unpractised:
            self._practise(self._unpractised.pop(0))
        elif not self.is_ready:
            compile_postponed_kernels()
            gc.freeze()  # as a `Player` does after its first frame
            self.is_ready = True
            _log.info("ready; the webcam is off until the picture is wanted")
        elif self._demand.has_holders:
            self._cards.play(card.STARTING)
            self._demand.wait(_IDLE_SECONDS)
        else:
            self._cards.stop()
            self._demand.wait(_IDLE_SECONDS)

    def _open(self) -> None:
        self._cards.play(card.headline_for(self._feed.trouble))
        if time.perf_counter() < self._retry_at:
            time.sleep(_POLL_SECONDS)
            return
        try:
            webcam = self._finder.find()
            self._recall.apply(webcam.identity)
            self._feed.connect(partial(open_camera, webcam.device, self._request()))
        except RtcolorError as error:
            self._refuse(error)
            return
        self.loop.start_afresh()
        self._renew_commands()
        self._state = _State.STARTING

    def _refuse(self, error: RtcolorError) -> None:
        if not self._feed.reconnect:
            raise error
        if str(error) != self._feed.trouble:
            _log.warning("%s; retrying until it is back", error)
        self._feed.disconnect(str(error))
        self._retry_at = time.perf_counter() + _RETRY_SECONDS
        self._state = _State.REFUSED

    def _renew_commands(self) -> None:
        """Makes the page's commands anew, so that what the page stores is for the camera of this call."""
        self.commands = Commands(self.loop, self.publisher)
        if self._page:
            self._page.take_commands(self.commands)

    def _pass_on_a_frame(self) -> None:
        if self.loop.peek(_POLL_SECONDS):
            self._play_frame(is_first=False)
            self._frames_played += 1
            self._state = _State.LIVE
        elif self._state is _State.STARTING:
            self._cards.play(card.headline_for(self._feed.trouble))
        elif self._feed.trouble:
            self._hide_pictures(card.headline_for(self._feed.trouble))
            self._state = _State.STARTING

    def _write(self, frame: BalancedFrame) -> None:
        if self._state is _State.STARTING:
            for sink in self._sinks:
                frame.for_sink(sink)  # the card stays until the first picture is ready
            self._cards.stop()
        super()._write(frame)

    def _change_webcam(self) -> None:
        self._call.has_new_webcam.clear()
        self._close_webcam()
        self._state = _State.OPENING
        self._retry_at = 0.0

    def _end_call(self) -> None:
        self._close_webcam()
        self.loop.pipeline.change(bypass=False)
        self._state = _State.IDLE
        _log.info("the webcam is now off")

    def _close_webcam(self) -> None:
        self._hide_pictures(card.STARTING)
        self._feed.disconnect()
        self.loop.pipeline.change(lock=self._given_lock)  # one that was set on the page suited this light and camera
        self.loop.start_afresh()

    def _hide_pictures(self, headline: str) -> None:
        self.publisher.withdraw()
        self._cards.replace_all(headline)

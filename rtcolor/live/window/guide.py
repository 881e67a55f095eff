"""`calibrate --camera`: takes the shots in a window, one illuminant after another.

| From      | When                                            | To        |
|-----------|-------------------------------------------------|-----------|
| Aiming    | Space is pressed, with a known illuminant typed | Gathering |
| Gathering | there are enough frames to average              | Measuring |
| Measuring | the shot is measured, or refused                | Aiming    |

A user who asks to finish is obeyed once the shot in hand is done.
"""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

from rtcolor.color import Pixels
from rtcolor.color.kelvin import parse_kelvin
from rtcolor.errors import InputError
from rtcolor.live import panels
from rtcolor.live.lettering import AMBER
from rtcolor.live.window.canvas import Canvas
from rtcolor.live.window.window import POLL_SECONDS, Window
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.pacing import Pacer
from rtcolor.stream.stream import Stream, loop_of
from rtcolor.video.frame import Frame

_log = logging.getLogger(__name__)
_AVERAGED_FRAMES = 16
_LONGEST_NAME = 12
_FINISHING_KEYS = ("enter", "escape", "q")

Shot = TypeVar("Shot", covariant=True)
Sighting = tuple[str, Pixels | None]
"""What to tell the user about what was found, and an overlay that marks it."""


class Wording(NamedTuple):
    """How the guide speaks of one kind of shot."""

    searching: str
    advice: str
    is_one_shot: bool = False
    """Whether the first shot that is taken ends the guide."""


class Finder(Protocol[Shot]):
    """Finds and measures a chart or a match. It is slow, so it runs on another thread and the picture stays live."""

    @property
    def wording(self) -> Wording: ...

    def search(self, frame: Frame) -> Sighting: ...

    def measure(self, name: str, frames: list[Frame], illuminant: str) -> Shot: ...


class _Aiming: ...


@dataclass
class _Gathering:
    illuminant: str
    frames: list[Frame] = field(default_factory=list)


@dataclass
class _Measuring(Generic[Shot]):
    shot: Future[Shot]


class Guide(Generic[Shot]):
    def __init__(self, window: Window, stream: Stream, finder: Finder[Shot]) -> None:
        self._window = window
        self._canvas = Canvas(window.version)
        self._loop = loop_of(stream)
        self._finder = finder
        self._worker = ThreadPoolExecutor(1, "rtcolor-finder")
        self._state: _Aiming | _Gathering | _Measuring[Shot] = _Aiming()
        self._shots: list[Shot] = []
        self._frame: BalancedFrame | None = None
        self._search: Future[Sighting] | None = None
        self._sighting: Sighting = (finder.wording.searching, None)
        self._typed = ""
        self._advice = finder.wording.advice

    def take_shots(self) -> list[Shot]:
        """Returns the shots, once the user has finished."""
        pacer = Pacer(self._loop, real_time=True)
        asked_to_finish = False
        with self._worker:
            while not (asked_to_finish and self._can_finish()):
                if pacer.wait_for_frame(POLL_SECONDS):
                    self._take_frame()
                self._collect_results()
                for event in self._window.events():
                    if event in _FINISHING_KEYS:
                        asked_to_finish = True
                    elif isinstance(event, str):
                        self._on_key(event)
                if self._shots and self._finder.wording.is_one_shot:
                    break
                self._draw()
        return self._shots

    def _can_finish(self) -> bool:
        if isinstance(self._state, _Gathering):
            feed = self._loop.feed
            return feed.ended or feed.trouble is not None  # the frames that it waits for will not come
        return isinstance(self._state, _Aiming)

    # Transitions

    def _on_key(self, key: str) -> None:
        if key == " ":
            self._begin_shot()
        elif key == "backspace":
            self._typed = self._typed[:-1]
        elif _can_be_in_a_name(key) and len(self._typed) < _LONGEST_NAME:
            self._typed += key.upper()

    def _begin_shot(self) -> None:
        if not isinstance(self._state, _Aiming):
            return
        try:
            if self._typed:
                parse_kelvin(self._typed)
        except InputError:
            self._advice = f"Unknown light {self._typed!r}: type kelvin, or D65, D50, A, TL84, CWF"
            return
        self._state = _Gathering(self._typed)

    def _take_frame(self) -> None:
        self._frame = self._loop.poll(0)
        if self._frame is None:
            return
        if isinstance(self._state, _Gathering):
            self._gather(self._state, self._frame.source)
        elif isinstance(self._state, _Aiming) and self._search is None:
            self._search = self._worker.submit(self._finder.search, self._frame.source)

    def _gather(self, gathering: _Gathering, frame: Frame) -> None:
        if gathering.frames and gathering.frames[0].size != frame.size:
            gathering.frames.clear()
        gathering.frames.append(frame)
        if len(gathering.frames) == _AVERAGED_FRAMES:
            name = f"shot {len(self._shots) + 1}"
            shot = self._worker.submit(self._finder.measure, name, gathering.frames, gathering.illuminant)
            self._state = _Measuring(shot)

    def _collect_results(self) -> None:
        if self._search and self._search.done():
            self._sighting = self._search.result()
            self._search = None
        if isinstance(self._state, _Measuring) and self._state.shot.done():
            self._keep(self._state.shot)
            self._state = _Aiming()

    def _keep(self, shot: Future[Shot]) -> None:
        try:
            self._shots.append(shot.result())
        except InputError as error:
            first_sentence = str(error).split(". ")[0]
            self._advice = f"Not taken: {first_sentence}"
        else:
            self._typed = ""
            self._advice = f"Shot {len(self._shots)} taken"
            if not self._finder.wording.is_one_shot:
                self._advice += ". Change to the next light, or finish"
        _log.info("%s", self._advice)

    # Drawing

    def _draw(self) -> None:
        window = self._window
        remark, outline = self._sighting
        if self._frame:
            self._draw_picture(self._frame, outline)
        else:
            window.appear()
            window.clear()
        warning = self._loop.feed.trouble or remark
        if warning:
            window.pin("warning", panels.line(warning, window.scale, AMBER), 0.5, 0)
        window.pin("prompt", panels.table(self._prompt(), window.scale), 0, 1)
        window.swap()

    def _draw_picture(self, frame: BalancedFrame, outline: Pixels | None) -> None:
        window = self._window
        window.appear(frame.source.upright_size)
        window.clear()
        box = window.fit(frame.source.upright_size)
        window.draw(self._canvas.original(frame), box, frame.source.orientation)
        if outline is not None:
            window.overlay("outline", outline, box, frame.source.orientation)

    def _prompt(self) -> tuple[tuple[str, str], ...]:
        advice = self._advice if isinstance(self._state, _Aiming) else "Hold still"
        typed = f"{self._typed}_" if self._typed else "type its kelvin or name, if known"
        return (
            ("", advice),
            (f"Light {len(self._shots) + 1}", typed),
            ("Space", "take the shot"),
            ("Enter", "give up" if self._finder.wording.is_one_shot else "finish"),
        )


def _can_be_in_a_name(key: str) -> bool:
    return len(key) == 1 and (key.isalnum() or key == "-")

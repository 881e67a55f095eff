"""A glfw window that draws textures and reports input. It knows nothing of what they mean."""

from typing import Any, NamedTuple, Self

from rtcolor.backends.glsl.loader import GL
from rtcolor.backends.glsl.objects import Program, Texture, is_software, renderer_name
from rtcolor.backends.glsl.windows import create_window, glfw
from rtcolor.color import Pixels
from rtcolor.video.frame import UPRIGHT, Orientation

_FIRST_SIZE, _LEAST_WIDTH = (960, 540), 640
_SCREEN_SHARE = 0.85
POLL_SECONDS = 0.02
"""How long to wait for a frame before looking for input again."""
_KEY_NAMES = {
    glfw.KEY_ESCAPE: "escape",
    glfw.KEY_UP: "up",
    glfw.KEY_DOWN: "down",
    glfw.KEY_LEFT: "left",
    glfw.KEY_RIGHT: "right",
    glfw.KEY_ENTER: "enter",
    glfw.KEY_BACKSPACE: "backspace",
}


class Box(NamedTuple):
    """In the screen's own pixels, from the window's top left."""

    left: float
    top: float
    width: float
    height: float

    def part(self, left: float, top: float, width: float, height: float) -> "Box":
        """By shares of this one."""
        return Box(
            self.left + left * self.width, self.top + top * self.height, width * self.width, height * self.height
        )

    def shares(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.left) / self.width, (y - self.top) / self.height


class Pointer(NamedTuple):
    action: str
    """Either "press", or "drag" while the button is held."""
    x: float
    y: float


Event = str | Pointer
"""A string is a typed character in lower case, a name in `_KEY_NAMES`, or "redraw"."""


class Window:
    def __init__(self, subject: str, *, fullscreen: bool = False) -> None:
        title = f"rtcolor: {subject}".encode(errors="replace").decode()
        self._window, self.version = create_window(_FIRST_SIZE, title)
        self.renderer_name = renderer_name()
        self.has_gpu = not is_software()
        self.visible = self._sized = False
        self._program = Program(self.version, "show.frag")
        self._panels: dict[str, tuple[Pixels, Texture]] = {}
        self._events: list[Event] = []
        self._pressed, self._starts_fullscreen = False, fullscreen
        self._windowed: tuple[int, ...] | None = None
        self._cursor = (0.0, 0.0)
        glfw.swap_interval(0)  # waiting for the display would add up to a refresh of latency
        glfw.set_char_callback(self._window, lambda _, code: self._events.append(chr(code).lower()))
        glfw.set_key_callback(self._window, self._on_key)
        glfw.set_mouse_button_callback(self._window, self._on_button)
        glfw.set_cursor_pos_callback(self._window, self._on_move)
        glfw.set_window_refresh_callback(self._window, lambda _: self._events.append("redraw"))
        glfw.set_framebuffer_size_callback(self._window, self._measure)
        glfw.set_window_content_scale_callback(self._window, self._measure)
        self._measure()
        self._events.clear()

    def _on_key(self, _: Any, key: int, scancode: int, action: int, modifiers: int) -> None:
        if key in _KEY_NAMES and action != glfw.RELEASE:
            self._events.append(_KEY_NAMES[key])

    def _on_button(self, _: Any, button: int, action: int, modifiers: int) -> None:
        if button == glfw.MOUSE_BUTTON_LEFT:
            self._pressed = action == glfw.PRESS
            if self._pressed:
                self._events.append(self._pointer("press", *self._cursor))

    def _on_move(self, _: Any, x: float, y: float) -> None:
        self._cursor = x, y
        if self._pressed:
            self._events.append(self._pointer("drag", x, y))

    def _pointer(self, action: str, x: float, y: float) -> Pointer:
        density = self.size[0] / max(glfw.get_window_size(self._window)[0], 1)
        return Pointer(action, x * density, y * density)

    def events(self) -> list[Event]:
        glfw.poll_events()
        events, self._events = self._events, []
        return [*events, "escape"] if glfw.window_should_close(self._window) else events

    def _measure(self, *_: object) -> None:
        """Kept, as each of these questions is a round trip to the display server."""
        width, height = glfw.get_framebuffer_size(self._window)
        self.size: tuple[int, int] = max(width, 1), max(height, 1)
        self.scale = max(float(glfw.get_window_content_scale(self._window)[0]), height / 900)
        """How much to enlarge text: for a dense screen, and for a large window."""
        self._events.append("redraw")

    def appear(self, picture_size: tuple[float, float] | None = None) -> None:
        """At the first picture's size, as far as that suits the screen. Later calls do nothing."""
        if self._sized or self._windowed or (self.visible and not picture_size):
            return
        self._sized, (width, height) = bool(picture_size), picture_size or _FIRST_SIZE
        monitor = glfw.get_primary_monitor()
        # Wayland sizes a window in units of the screen's scale, but gives the screen's own size in pixels.
        scale = glfw.get_monitor_content_scale(monitor)[0] if monitor and _on_wayland() else 1
        zoom = max(_LEAST_WIDTH / width, 1 / scale)
        if monitor:
            room = glfw.get_monitor_workarea(monitor)[2:]
            fitting = min(room[0] / width, room[1] / height) / scale
            zoom = zoom if zoom <= fitting else _SCREEN_SHARE * fitting
        glfw.set_window_size(self._window, max(round(width * zoom), 64), max(round(height * zoom), 64))
        glfw.show_window(self._window)
        self.visible = True
        if self._starts_fullscreen:
            self._starts_fullscreen = False
            self.toggle_fullscreen()
        self._measure()

    def toggle_fullscreen(self) -> None:
        if self._windowed:
            glfw.set_window_monitor(self._window, None, *self._windowed, glfw.DONT_CARE)
            self._windowed = None
        elif monitor := glfw.get_primary_monitor():
            self._windowed = (
                *((0, 0) if _on_wayland() else glfw.get_window_pos(self._window)),  # there it may not know its place
                *glfw.get_window_size(self._window),
            )
            mode = glfw.get_video_mode(monitor)
            glfw.set_window_monitor(self._window, monitor, 0, 0, *mode.size, mode.refresh_rate)

    def fit(self, picture_size: tuple[float, float]) -> Box:
        """The largest box of that shape, in the middle."""
        width, height = self.size
        zoom = min(width / picture_size[0], height / picture_size[1])
        inner = max(round(picture_size[0] * zoom), 1), max(round(picture_size[1] * zoom), 1)
        return Box((width - inner[0]) // 2, (height - inner[1]) // 2, *inner)

    def clear(self, grey: float = 0.0) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, 0)
        GL.glClearColor(grey, grey, grey, 1)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)

    def draw(self, texture: Texture, box: Box, orientation: Orientation = UPRIGHT, *, up_to: float = 1.0) -> None:
        """The share `up_to` of the picture, from its left."""
        left, top, width, height = map(round, box)
        shown = round(width * up_to)
        corners = (0, 0), (shown / max(width, 1), 0), (0, 1)
        (x, y), (right_x, right_y), (lower_x, lower_y) = (orientation.stored_place(*corner) for corner in corners)
        step_x, step_y = 1 / max(shown, 1), 1 / max(height, 1)
        pixel = (
            abs(right_x - x) * step_x + abs(lower_x - x) * step_y,
            abs(right_y - y) * step_x + abs(lower_y - y) * step_y,
        )
        shrinks = max(pixel[0] * texture.size[0], pixel[1] * texture.size[1]) > 1.4
        GL.glViewport(left, self.size[1] - top - height, shown, height)
        texture.bind()
        self._program.draw(
            across=(float(right_x - x), lower_x - x, x),
            down=(float(right_y - y), lower_y - y, y),
            is_bgr=texture.is_bgr,
            spread=(pixel[0] / 4 * shrinks, pixel[1] / 4 * shrinks),
        )

    def overlay(self, name: str, bgra: Pixels, box: Box, orientation: Orientation = UPRIGHT) -> None:
        """Blends in a panel whose colours are premultiplied. The same array is uploaded only once."""
        last, texture = self._panels.get(name) or (None, Texture())
        if last is not bgra:
            texture.upload(bgra, is_bgr=True)
            self._panels[name] = bgra, texture
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        self.draw(texture, box, orientation)
        GL.glDisable(GL.GL_BLEND)

    def pin(self, name: str, bgra: Pixels, x: float, y: float) -> None:
        """A panel at its own size. `x` and `y` run from 0, left or top, to 1, right or bottom."""
        (height, width), (room_across, room_down), margin = bgra.shape[:2], self.size, 10 * self.scale
        zoom = min(1, max(room_across - 2 * margin, 1) / width, max(room_down - 2 * margin, 1) / height)
        width, height = width * zoom, height * zoom
        left, top = margin + x * (room_across - 2 * margin - width), margin + y * (room_down - 2 * margin - height)
        self.overlay(name, bgra, Box(left, top, width, height))

    def swap(self) -> None:
        glfw.swap_buffers(self._window)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        glfw.destroy_window(self._window)


def _on_wayland() -> bool:
    return bool(glfw.get_platform() == glfw.PLATFORM_WAYLAND)

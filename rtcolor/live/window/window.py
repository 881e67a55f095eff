"""A glfw window that draws textures and reports input. It knows nothing of what they mean."""

from typing import Any, Literal, NamedTuple, Self

from rtcolor.backends.glsl.loader import GL
from rtcolor.backends.glsl.objects import Program, Texture, is_software, renderer_name
from rtcolor.backends.glsl.windows import create_window, glfw
from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT, Orientation

_FIRST_SIZE = (960, 540)
_LEAST_WIDTH = 640
"""The least width of the window, in pixels. A narrower picture is enlarged, so that the panels fit."""
_LEAST_SIDE = 64
_SCREEN_SHARE = 0.85
"""A picture that is too large for the screen gets this share of it."""
_FILTERED_SHRINK = 1.4
"""Threshold: a picture that is reduced by a greater factor is sampled several times for each pixel, against
aliasing."""
POLL_SECONDS = 0.02
"""How long to wait for a frame before looking for input again."""
_KEY_NAMES = {
    glfw.KEY_EQUAL: "=",
    glfw.KEY_KP_ADD: "=",
    glfw.KEY_MINUS: "-",
    glfw.KEY_KP_SUBTRACT: "-",
    glfw.KEY_ESCAPE: "escape",
    glfw.KEY_UP: "up",
    glfw.KEY_DOWN: "down",
    glfw.KEY_LEFT: "left",
    glfw.KEY_RIGHT: "right",
    glfw.KEY_ENTER: "enter",
    glfw.KEY_BACKSPACE: "backspace",
}


class Box(NamedTuple):
    """A rectangle in the screen's own pixels, measured from the window's top left."""

    left: float
    top: float
    width: float
    height: float

    def part(self, left: float, top: float, width: float, height: float) -> "Box":
        """Returns the box that these shares of this one make."""
        return Box(
            self.left + left * self.width, self.top + top * self.height, width * self.width, height * self.height
        )

    def shares(self, x: float, y: float) -> tuple[float, float]:
        """Returns a point's place within the box, as shares of its sides."""
        return (x - self.left) / self.width, (y - self.top) / self.height


_Action = Literal["press", "drag", "release"]
_Button = Literal["left", "right"]
_BUTTONS: dict[int, _Button] = {glfw.MOUSE_BUTTON_LEFT: "left", glfw.MOUSE_BUTTON_RIGHT: "right"}


class Pointer(NamedTuple):
    action: _Action
    x: float
    y: float
    button: _Button


Event = str | Pointer
"""A string is a typed character in lower case, a name in `_KEY_NAMES`, or "redraw"."""


class Window:
    def __init__(self, subject: str, *, fullscreen: bool = False) -> None:
        title = f"rtcolor: {subject}".encode(errors="replace").decode()
        self._window, self.version = create_window(_FIRST_SIZE, title)
        self.renderer_name = renderer_name()
        self.has_gpu = not is_software()
        self.visible = False
        self._has_pictures_size = False
        self._program = Program(self.version, "show.frag")
        self._panels: dict[str, tuple[Pixels | None, Texture]] = {}
        self._events: list[Event] = []
        self._held: _Button | None = None
        self._starts_fullscreen = fullscreen
        self._windowed: Box | None = None  # while it fills the screen, where it was before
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
        if button not in _BUTTONS:
            return
        if action == glfw.PRESS and self._held is None:
            self._held = _BUTTONS[button]
            self._report_pointer("press", self._held)
        elif action == glfw.RELEASE and self._held == _BUTTONS[button]:
            self._report_pointer("release", _BUTTONS[button])
            self._held = None

    def _on_move(self, _: Any, x: float, y: float) -> None:
        self._cursor = x, y
        if self._held:
            self._report_pointer("drag", self._held)

    def _report_pointer(self, action: _Action, button: _Button) -> None:
        # glfw gives the cursor in the window's units, of which a dense screen has fewer than pixels.
        width_in_units, _ = glfw.get_window_size(self._window)
        density = self.size[0] / max(width_in_units, 1)
        x, y = self._cursor
        self._events.append(Pointer(action, x * density, y * density, button))

    def events(self) -> list[Event]:
        """Returns what has happened since the last call. Closing the window counts as Escape."""
        glfw.poll_events()
        events = self._events
        self._events = []
        if glfw.window_should_close(self._window):
            events.append("escape")
        return events

    def _measure(self, *_: object) -> None:
        """Notes the window's size and scale, as each question about them is a round trip to the display server."""
        width, height = glfw.get_framebuffer_size(self._window)
        self.size: tuple[int, int] = max(width, 1), max(height, 1)
        self.scale = max(float(glfw.get_window_content_scale(self._window)[0]), height / 900)
        """How much to enlarge text: for a dense screen, and for a large window."""
        self._events.append("redraw")

    def appear(self, picture_size: tuple[float, float] | None = None) -> None:
        """Shows the window, and gives it the first picture's size. Later calls do nothing."""
        if self._has_pictures_size or self._windowed:
            return
        if self.visible and picture_size is None:
            return
        self._has_pictures_size = picture_size is not None
        glfw.set_window_size(self._window, *_window_size_for(picture_size or _FIRST_SIZE))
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
            return
        monitor = glfw.get_primary_monitor()
        if not monitor:
            return
        # On Wayland a window may not know its place.
        left, top = (0, 0) if _on_wayland() else glfw.get_window_pos(self._window)
        self._windowed = Box(left, top, *glfw.get_window_size(self._window))
        mode = glfw.get_video_mode(monitor)
        glfw.set_window_monitor(self._window, monitor, 0, 0, *mode.size, mode.refresh_rate)

    def fit(self, picture_size: tuple[float, float]) -> Box:
        """Returns the largest box of the picture's shape that fits, in the middle of the window."""
        width, height = self.size
        zoom = min(width / picture_size[0], height / picture_size[1])
        inner_width = max(round(picture_size[0] * zoom), 1)
        inner_height = max(round(picture_size[1] * zoom), 1)
        return Box((width - inner_width) // 2, (height - inner_height) // 2, inner_width, inner_height)

    def clear(self, grey: float = 0.0) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, 0)
        GL.glClearColor(grey, grey, grey, 1)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)

    def draw(self, texture: Texture, box: Box, orientation: Orientation = UPRIGHT, *, up_to: float = 1.0) -> None:
        """Draws a texture upright in a box: all of it, or the share `up_to` from its left."""
        left, top, width, height = map(round, box)
        shown_width = round(width * up_to)
        # The place in the texture of the top left corner, and the steps from there along the two shown edges
        x, y = orientation.stored_place(0, 0)
        right_x, right_y = orientation.stored_place(shown_width / max(width, 1), 0)
        lower_x, lower_y = orientation.stored_place(0, 1)
        x_steps = (float(right_x - x), float(lower_x - x))
        y_steps = (float(right_y - y), float(lower_y - y))

        # The share of the texture that one pixel of the screen covers
        footprint_x = abs(x_steps[0]) / max(shown_width, 1) + abs(x_steps[1]) / max(height, 1)
        footprint_y = abs(y_steps[0]) / max(shown_width, 1) + abs(y_steps[1]) / max(height, 1)
        spread = (0.0, 0.0)
        if max(footprint_x * texture.size[0], footprint_y * texture.size[1]) > _FILTERED_SHRINK:
            spread = (footprint_x / 4, footprint_y / 4)

        GL.glViewport(left, self.size[1] - top - height, shown_width, height)
        texture.bind()
        self._program.draw(across=(*x_steps, x), down=(*y_steps, y), is_bgr=texture.is_bgr, spread=spread)

    def overlay(self, name: str, bgra: Pixels, box: Box, orientation: Orientation = UPRIGHT) -> None:
        """Blends in a panel whose colours are premultiplied. The same array is uploaded only once."""
        if name not in self._panels:
            self._panels[name] = (None, Texture())
        uploaded, texture = self._panels[name]
        if uploaded is not bgra:
            texture.upload(bgra, is_bgr=True)
            self._panels[name] = (bgra, texture)
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        self.draw(texture, box, orientation)
        GL.glDisable(GL.GL_BLEND)

    def pin(self, name: str, bgra: Pixels, x: float, y: float) -> None:
        """Blends in a panel at its own size, if that fits. `x` and `y` run from 0, left or top, to 1."""
        margin = 10 * self.scale
        room_across = self.size[0] - 2 * margin
        room_down = self.size[1] - 2 * margin
        height, width, _ = bgra.shape
        zoom = min(1, max(room_across, 1) / width, max(room_down, 1) / height)
        left = margin + x * (room_across - width * zoom)
        top = margin + y * (room_down - height * zoom)
        self.overlay(name, bgra, Box(left, top, width * zoom, height * zoom))

    def swap(self) -> None:
        glfw.swap_buffers(self._window)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        glfw.destroy_window(self._window)


def _window_size_for(picture_size: tuple[float, float]) -> tuple[int, int]:
    """Returns the picture's own size, as far as that fits the screen and leaves room for the panels."""
    width, height = picture_size
    monitor = glfw.get_primary_monitor()
    screen_scale = 1
    if monitor and _on_wayland():
        # Wayland sizes a window in units of the screen's scale, but gives the screen's own size in pixels.
        screen_scale, _ = glfw.get_monitor_content_scale(monitor)
    zoom = max(_LEAST_WIDTH / width, 1 / screen_scale)
    if monitor:
        _, _, room_across, room_down = glfw.get_monitor_workarea(monitor)
        largest_zoom = min(room_across / width, room_down / height) / screen_scale
        if zoom > largest_zoom:
            zoom = _SCREEN_SHARE * largest_zoom
    return max(round(width * zoom), _LEAST_SIDE), max(round(height * zoom), _LEAST_SIDE)


def _on_wayland() -> bool:
    return bool(glfw.get_platform() == glfw.PLATFORM_WAYLAND)

"""What the page knows of a video call, and may ask of it."""

from rtcolor.errors import InputError


class Call:
    """That of an ordinary run, which has one source for good, and is not told when its virtual camera is read."""

    def __init__(self) -> None:
        self.camera_name: str | None = None
        """The name under which a call lists the virtual camera, if there is one."""

    @property
    def is_under_way(self) -> bool | None:
        """Whether a program reads the virtual camera, if that is known."""
        return None

    def webcams(self) -> dict[str, str]:
        """Returns the names of the webcams that can be chosen, by their devices."""
        return {}

    def choose_webcam(self, device: str) -> None:
        raise InputError("the webcam can be changed only under --on-demand; start rtcolor again with the other one")

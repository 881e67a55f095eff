"""Finds the webcam for each call, without switching it on. It may have been unplugged or replaced since the last."""

from pathlib import Path
from typing import NamedTuple

from rtcolor.errors import DeviceError, InputError
from rtcolor.live.on_demand import chosen_webcam
from rtcolor.video.cameras import linux
from rtcolor.video.cameras.camera import Identity
from rtcolor.video.cameras.v4l2_camera import attached
from rtcolor.video.modes import Mode
from rtcolor.video.names import is_libcamera


class Webcam(NamedTuple):
    device: str
    identity: Identity

    def modes(self, wanted_size: tuple[int, int] | None) -> list[Mode]:
        return linux.modes_of(self.device, wanted_size)


class WebcamFinder:
    def __init__(self, name: str | None, outputs: list[Path], *, chosen_first: bool) -> None:
        """`name` is a camera's number or device. With None, or with `chosen_first`, the page's last choice prevails."""
        if name is not None and linux.path_of(name).resolve() in [output.resolve() for output in outputs]:
            raise InputError(f"{name}: this is also the output; name the webcam as the source")
        self._name = name
        self._outputs = outputs
        self._chosen = chosen_webcam.load() if chosen_first or name is None else None
        self._known: Identity | None = None
        self._bystanders: set[Identity] = set()
        """The cameras that were there beside the named one at first, and so cannot be it."""

    def choices(self) -> list[Webcam]:
        """Returns the cameras that could show a caller, the default first."""
        return [Webcam(*found) for found in linux.webcams(self._outputs).items()]

    def choose(self, device: str) -> None:
        """Has `find` give this one of the `choices` whenever it is attached, in later runs too."""
        for webcam in self.choices():
            if webcam.device == device:
                chosen_webcam.store(webcam.identity)
                self._chosen = webcam.identity
                return
        raise InputError(f"there is no webcam {device!r:.60}; it may have been unplugged")

    def find(self) -> Webcam:
        if self._chosen:
            webcam = _nearest_to(self._chosen, self.choices())
            if webcam:
                return webcam
        if self._name is None:
            return self._default()
        if is_libcamera(self._name):
            return Webcam(*linux.find_camera(self._name))
        return self._find_node(linux.path_of(self._name))

    def _default(self) -> Webcam:
        choices = self.choices()
        if not choices:
            raise DeviceError("no camera found; it may be unplugged, or `rtcolor doctor` tells why")
        return choices[0]

    def _find_node(self, path: Path) -> Webcam:
        """Returns the camera that was first at this path. It may have another number now, and another camera its."""
        if self._known is None and path.exists():
            webcam = Webcam(*linux.find_camera(str(path)))
            self._known = webcam.identity
            self._bystanders = set(attached().values()) - {self._known}
            return webcam
        candidates = [Webcam(*found) for found in attached().items() if found[1] not in self._bystanders]
        again = _nearest_to(self._known, candidates) if self._known else None
        if again is None:
            raise DeviceError(f"{path}: the camera is unplugged")
        return again


def _nearest_to(wanted: Identity, webcams: list[Webcam]) -> Webcam | None:
    """Returns the very camera, or else one of its model, as it may be in another port."""
    of_its_model = [webcam for webcam in webcams if webcam.identity.is_same_model(wanted)]
    of_its_model.sort(key=lambda webcam: (webcam.identity.serial != wanted.serial, webcam.identity != wanted))
    return of_its_model[0] if of_its_model else None

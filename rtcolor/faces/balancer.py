"""From frames to local gains: detects faces, follows their people, and lays each one's gains over their matte."""

import math
from functools import partial

import numpy as np

from rtcolor.balance.balancer import Balancer
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.orientation import UPRIGHT, Area, Orientation
from rtcolor.color.pixel_format import BGR, PixelFormat, Planes
from rtcolor.controls import Controls, KeptSkin
from rtcolor.errors import InputError
from rtcolor.faces.detector import Detection
from rtcolor.faces.matte import Scene
from rtcolor.faces.patches import patch_places
from rtcolor.faces.person import Person
from rtcolor.faces.schedule import DetectionSchedule
from rtcolor.faces.skin import NO_GAINS, SkinGains, developed
from rtcolor.faces.thumbnail import Box, Thumbnail
from rtcolor.faces.white import PeopleWhite
from rtcolor.tone.people import People

_MATTE_CELLS = 96
"""The number of cells along the frame's longer side, in the mattes and so in the grid of gains."""
_DETECTION_CELLS = 192
"""The number of cells along the longer side of the thumbnail that the detector sees."""
_NEW_FACE_SCORE = 0.78
"""Threshold: the detector's score, from 0 to 1, that a new face needs. A known face needs less."""
_SAME_FACE_WIDTHS = 1.0
"""Threshold: a detection within this many face widths of a known face is taken for that face."""
_LARGER = 1.15
"""Hysteresis: another face's side must be this many times as long before it counts as the largest, which gets the kept
skin colour. So two faces of one size do not swap back and forth."""
_FILL_BY_MATTE = 0.25
"""The share of a fill light that is laid over the matte. The rest comes from the tone curve, which has no edge."""


class FaceBalancer:
    """Learns where people are from frames. Like the room's balancer, it keeps nothing that the user has set."""

    def __init__(self) -> None:
        """Loads the detector, and downloads its weights if need be."""
        self._schedule = DetectionSchedule()
        self.reset()

    def reset(self) -> None:
        """Forgets the frames so far."""
        self.local_gains: ShadingGrid | None = None
        self._people: list[Person] = []
        self._largest: Person | None = None
        self._scene: Scene | None = None
        self._size: tuple[int, int] | None = None  # of the upright frames; None before the first
        self._orientation = UPRIGHT
        self._format = BGR
        self._schedule.restart()
        self._is_aim_due = False
        self._is_first = False
        self._has_colour = True
        self._correction: Correction | None = None  # under which skin was last judged
        self._people_white = PeopleWhite()

    @property
    def has_seen_a_frame(self) -> bool:
        return self._size is not None

    @property
    def faces(self) -> tuple[Area, ...]:
        """Where the faces are, in shares of the upright picture."""
        if self._scene is None:
            return ()
        return tuple(_as_area(person.face, self._scene) for person in self._people if person.is_present)

    @property
    def presence(self) -> float:
        """How far anybody's correction has faded in, from 0 to 1."""
        return max((person.weight for person in self._people), default=0.0)

    def follow(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        orientation: Orientation,
        correction: Correction,
        seconds: float,
        *,
        live: bool,
    ) -> None:
        """Finds the people in a frame, and reads their skin. `correction` is the room's.

        A `live` frame never waits for the detector, whose answer then serves a later one. Any other does, so that the
        result does not depend on timing.
        """
        thumbnail_of = partial(Thumbnail, pixels, format, orientation, correction.for_format(format))
        size = orientation.size_after(format.size(pixels))
        is_first = size != self._size
        if is_first:
            self.reset()
        self._is_first = is_first
        self._size = size
        self._orientation = orientation
        self._format = format

        faces = self._schedule.advance(partial(thumbnail_of, _DETECTION_CELLS), seconds, live=live, at_once=is_first)
        self._is_aim_due = faces is not None
        if not self._people and not faces:
            self._scene = None
            return
        scene = Scene(thumbnail_of(_MATTE_CELLS))
        if faces is not None:
            self._match(faces, scene, at_once=is_first)
            self._has_colour = not scene.thumbnail.is_monochrome
        change = _change(self._scene, scene)
        for person in self._people:
            person.follow(scene, change, seconds)
        self._people = [person for person in self._people if not person.has_left]
        self._scene = scene

    def white(self, room: Balancer, correction: Correction, seconds: float, controls: Controls) -> White | None:
        """Returns the white that the largest face shows, or None if it shows none. `seconds` are as for `balance`."""
        person = self._largest
        if person is None or not person.shows_face or not self._has_colour:
            return None
        if self._is_first:
            seconds = math.inf
        correction = correction.for_format(self._format)
        return self._people_white.follow(person, room, correction, seconds, controls, is_aim_due=self._is_aim_due)

    def balance(self, room: Balancer, correction: Correction, seconds: float, controls: Controls) -> None:
        """Brings `local_gains` up to date with the last frame, whose skin is judged under `correction`.

        With infinite `seconds` nothing is eased, as after a change of the controls.
        """
        correction = correction.for_format(self._format)
        is_afresh = self._is_first or seconds == math.inf
        is_rebalanced = is_afresh and self._correction is not None and self._correction.gains != correction.gains
        self._correction = correction
        for person in self._people:
            if not controls.faces:
                person.balance.reset()
                continue
            # A white balance that the user has chosen, or that comes from this very face, is not to be undone.
            if is_rebalanced or controls.balances_on_people:
                person.balance.let_go()
            person.balance.keep(self._kept_skin(person, controls))
            if person.shows_face:
                person.balance.hold(person.skin, correction, 0.0 if is_afresh else seconds)
            if is_afresh or self._is_aim_due:
                along_curve = room.plane.warming_direction(room.light.white)
                person.balance.aim(person.skin, correction, along_curve)
            person.balance.ease(person.skin, correction, math.inf if is_afresh or person.weight == 0 else seconds)
        self._lay_gains(controls)

    def people(self) -> People | None:
        """Returns what auto tone needs to know of the people in the last frame, if there are any."""
        scene = self._scene
        if scene is None or self._largest is None or not self._largest.is_present:
            return None
        others = [person for person in self._people if person.is_present and person is not self._largest]
        faces = tuple(_as_area(person.face, scene) for person in [self._largest, *others])
        cells = scene.thumbnail.camera_rgb
        is_room = np.max([person.matte for person in self._people], axis=0) < 0.1
        return People(faces, cells[:, self._largest.torso(scene)], cells[:, is_room])

    def skin_to_keep(self) -> KeptSkin:
        """Returns the colour that the largest face has now, once it is corrected."""
        if self._largest is None or self._correction is None:
            raise InputError("there is no face in the picture whose skin could be kept")
        temperature, tint, exposure = self._largest.balance.gains
        colour = developed(self._largest.skin.cheeks, self._correction, temperature + tint + exposure)
        red, green, blue = colour.clip(1e-4, 1).tolist()
        return red, green, blue

    # Who is who

    def _match(self, faces: list[Detection], scene: Scene, *, at_once: bool) -> None:
        """Tells each known person whether they were found, and adds those who are new."""
        unmatched = list(self._people)
        for face in faces:
            box = face.box.scaled(_MATTE_CELLS / _DETECTION_CELLS)
            nearest = min(unmatched, key=lambda person: _widths_apart(person.face, box), default=None)
            if nearest and _widths_apart(nearest.face, box) < _SAME_FACE_WIDTHS:
                unmatched.remove(nearest)
                nearest.found(scene, box, patch_places(face))
            elif face.score >= _NEW_FACE_SCORE:
                self._people.append(Person(scene, box, patch_places(face), at_once=at_once))
        for person in unmatched:
            person.missed(scene)
        self._choose_largest()

    def _choose_largest(self) -> None:
        present = [person for person in self._people if person.is_present]
        largest = max(present, key=lambda person: person.face.side, default=None)
        if largest and self._largest in present and largest.face.side < _LARGER * self._largest.face.side:
            return
        self._largest = largest

    # Gains

    def _kept_skin(self, person: Person, controls: Controls) -> KeptSkin | None:
        return controls.kept_skin if person is self._largest else None

    def _gains_for(self, person: Person, controls: Controls) -> SkinGains:
        gains = person.balance.gains.scaled(controls.strength)
        exposure = gains.exposure + _FILL_BY_MATTE * controls.fill * math.log(2)
        if not self._has_colour:  # a monochrome picture stays so
            gains = NO_GAINS
        return gains._replace(exposure=exposure)

    def _lay_gains(self, controls: Controls) -> None:
        self.local_gains = None
        if self._scene is None:
            return
        layers = []
        for person in self._people:
            is_kept = self._kept_skin(person, controls) is not None
            layers.append(person.log_gains(self._scene, self._gains_for(person, controls), is_kept=is_kept))
        if all(layer is None for layer in layers):
            return
        total = np.zeros((3, *self._scene.thumbnail.shape), np.float32)
        for layer, cover in zip(layers, _shared_out(self._people), strict=True):
            if layer is not None:
                total += layer * cover
        upright = np.exp(total).transpose(1, 2, 0)
        self.local_gains = ShadingGrid(np.ascontiguousarray(self._orientation.undo(upright)))


def _shared_out(people: list[Person]) -> list[Floats]:
    """Returns each person's weight in each cell. A cell that several claim goes to the one whose face is nearest."""
    covers = [person.cover for person in people]
    if len(covers) == 1:
        return covers
    height, width = covers[0].shape
    rows, columns = np.ogrid[:height, :width]
    claims = []
    for person, cover in zip(people, covers, strict=True):
        face = person.face
        # A body hangs below its face, so distance downward counts for less.
        distance = np.hypot(columns - face.x, (rows - face.y) / 2) / face.side
        claims.append(cover / (distance + 0.1) ** 6)
    covered = np.max(covers, axis=0)
    total = np.sum(claims, axis=0) + 1e-30
    return [covered * claim / total for claim in claims]


def _change(before: Scene | None, now: Scene) -> Floats:
    """Returns how much each cell's features differ between two frames."""
    features = now.thumbnail.features
    if before is None:
        return np.ones(now.thumbnail.shape, np.float32)
    change: Floats = abs(features - before.thumbnail.features).max(axis=0)
    return change


def _widths_apart(first: Box, second: Box) -> float:
    return math.hypot(first.x - second.x, first.y - second.y) / max(first.side, second.side)


def _as_area(face: Box, scene: Scene) -> Area:
    height, width = scene.thumbnail.shape
    left = face.x - face.width / 2
    top = face.y - face.height / 2
    return Area(left / width, top / height, face.width / width, face.height / height)

"""The white balance for `region="people"`: that which the largest face needs, whatever colour the room has."""

import math

import numpy as np

from rtcolor.balance.balancer import Balancer
from rtcolor.color import White
from rtcolor.color.correction import Correction
from rtcolor.controls import Controls
from rtcolor.faces.hold import SkinBalance
from rtcolor.faces.person import Person


class PeopleWhite:
    """Starts from the white that the calibration expects, and moves it by the gains that a face needs under that."""

    def __init__(self) -> None:
        self._balance = SkinBalance()
        self._person: Person | None = None

    def follow(
        self,
        person: Person,
        room: Balancer,
        correction: Correction,
        seconds: float,
        controls: Controls,
        *,
        is_aim_due: bool,
    ) -> White:
        """Returns the white for a frame that shows this person's face. With infinite `seconds`, it is not eased."""
        expected = correction._replace(gains=room.expected_white)
        is_afresh = seconds == math.inf
        is_new = person is not self._person
        self._person = person
        if is_new:
            self._balance.let_go()
        self._balance.keep(controls.kept_skin)
        self._balance.hold(person.skin, expected, 0.0 if is_afresh else seconds)
        if is_aim_due or is_new or is_afresh:
            along_curve = room.plane.warming_direction(room.expected_white)
            self._balance.aim(person.skin, expected, along_curve)
        self._balance.ease(person.skin, expected, seconds)
        red, green, blue = np.exp(self._balance.gains.temperature + self._balance.gains.tint).tolist()
        expected_red, expected_blue = room.expected_white
        return expected_red * red / green, expected_blue * blue / green

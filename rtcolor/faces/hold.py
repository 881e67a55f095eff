"""The gains for one face over time. They answer the light on that face, and not what the room's estimate does.

They are the sum of two parts:

- The hold keeps the face as it has lately looked. It is worked out on every frame, so it cancels at once both a change
  of the light on the face and a change of the room's white balance.
- The aim takes the face, as it is held, to a natural colour or to the kept one. It is eased.
"""

import math

import numpy as np

from rtcolor.balance.smoothing import Ramp, smoothing_share
from rtcolor.color import Floats
from rtcolor.color.correction import Correction
from rtcolor.color.transfer import LUMINANCE_WEIGHTS
from rtcolor.controls import KeptSkin
from rtcolor.faces.patches import CHEEKS, agreed_change, logs_of
from rtcolor.faces.skin import (
    LARGEST_LOG_GAIN,
    NO_GAINS,
    Skin,
    SkinGains,
    developed,
    gains_to,
    kept_gains,
    legibility,
    natural_gains,
)

_AIM_SECONDS = 0.5
"""The time constant with which the gains follow their aim."""
_HOLD_SECONDS = 20.0
"""The time constant with which the held look gives way to the present one, so that no error is held for good."""
_FASTEST_RELEASE = 0.01
"""Limit on the speed of that, in log gain per second. It is too slow to be seen."""
_REAL_CHANGE = Ramp(0.05, 0.1)
"""Soft threshold, in log gain: a smaller change of colour is not held against, as a head's movement gives as much."""
_UNSEEN_CCM_CHANGE = 0.005
"""Threshold: a smaller change in every entry of the room's CCM is not made up for."""
_MOST_RAISED = 1.5 * math.log(2)
_MOST_LOWERED = math.log(2)


class SkinBalance:
    """Follows the gains that one face needs."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.gains = NO_GAINS
        self._aim = NO_GAINS
        self._eased = NO_GAINS
        self._kept: KeptSkin | None = None
        self._held_look: Floats | None = None  # the logarithms of the patches, after the room's gains
        self._held_ccm: Floats = np.eye(3)
        self._hold: Floats = np.zeros(3)

    def keep(self, kept: KeptSkin | None) -> None:
        """Says what colour the face is to have. With None, it is to have the nearest natural one."""
        if kept != self._kept:
            self.let_go()
        self._kept = kept

    def hold(self, skin: Skin, correction: Correction, seconds: float) -> None:
        """Works out the hold for a frame in which the face can be seen."""
        look = logs_of(skin.balanced(correction))
        if self._held_look is None or self._held_ccm.shape != correction.ccm.shape:
            self._held_look = look
            self._held_ccm = correction.ccm
        held_by = float(abs(self._hold).max())
        share = smoothing_share(seconds, max(_HOLD_SECONDS, held_by / _FASTEST_RELEASE))
        self._held_look = self._held_look + (look - self._held_look) * share
        self._held_ccm = self._held_ccm + (correction.ccm - self._held_ccm) * share
        if self._kept:
            hold = self._held_look[CHEEKS] - look[CHEEKS]
        else:
            hold = agreed_change(look, self._held_look)
            hold -= hold[1]  # nobody is made lighter or darker unasked
        if abs(correction.ccm - self._held_ccm).max() > _UNSEEN_CCM_CHANGE:
            cheeks = skin.cheeks * np.exp(hold)
            hold += gains_to(cheeks, correction, developed(cheeks, correction._replace(ccm=self._held_ccm)))
        if not self._kept:
            hold *= _REAL_CHANGE.at(float(abs(hold).max()))
        self._hold = hold

    def let_go(self) -> None:
        """Forgets the held look. The gains do not jump, but ease to their next aim."""
        self._eased = self._with_hold(self._eased)
        self._aim = self._with_hold(self._aim)
        self._hold = np.zeros(3)
        self._held_look = None

    def aim(self, skin: Skin, correction: Correction, along_curve: Floats) -> None:
        """Works out the aim anew. `along_curve` is as for `natural_gains`."""
        held = skin.lit_by(self._hold)
        if self._kept:
            self._aim = kept_gains(held, correction, np.array(self._kept))
        else:
            self._aim = natural_gains(held, correction, along_curve)

    def ease(self, skin: Skin, correction: Correction, seconds: float) -> None:
        """Brings `gains` up to date. With infinite `seconds`, they reach their aim."""
        self._eased = self._eased.toward(self._aim, smoothing_share(seconds, _AIM_SECONDS))
        temperature, tint, exposure = self._with_hold(self._eased)
        largest = LARGEST_LOG_GAIN + float(abs(np.log(correction.gains)).max())  # the room's may have to be undone
        excess = max(float(abs(temperature + tint).max()) / largest, 1)
        share = legibility(skin.cheeks, correction) / excess
        self.gains = SkinGains(temperature * share, tint * share, min(max(exposure, -_MOST_LOWERED), _MOST_RAISED))

    def _with_hold(self, gains: SkinGains) -> SkinGains:
        """Adds the hold, which undoes an illuminant and so is for the whole person."""
        exposure = float(self._hold @ LUMINANCE_WEIGHTS) if self._kept else 0.0
        return SkinGains(gains.temperature + self._hold - exposure, gains.tint, gains.exposure + exposure)

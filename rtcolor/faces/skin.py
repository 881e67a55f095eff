"""The colour of a face, and the gains that make it natural, or make it what the user has kept."""

import math
from typing import NamedTuple

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats
from rtcolor.color.correction import Correction
from rtcolor.color.develop import develop
from rtcolor.color.transfer import LUMINANCE_WEIGHTS
from rtcolor.faces.gamut import chromas_of, natural_move, srgb_of
from rtcolor.faces.patches import BROW, CHEEKS, logs_of

LARGEST_LOG_GAIN = 1.1
"""Limit on each channel's log gain, about a factor of 3. A face cannot be saved from a greater cast."""
_SOLVING_STEPS = 6

_BRIGHT_ENOUGH = Ramp(0.002, 0.006)
"""Soft threshold, in linear light: a darker face shows mostly noise."""
_BLOWN = Ramp(0.8, 0.95)
"""Soft threshold, in linear camera RGB: a face whose weakest channel is this bright has lost its colour to clipping."""
_COVERED = Ramp(0.19, 0.29)
"""Soft threshold, in log chroma, which no light changes: cheeks that differ this much from every patch of the brow are
covered, as by a mask."""
_ALIVE = Ramp(1.0, 2.0)
"""Soft threshold, in a*b*, on the mean distance of a face's colours from their median. A print in one tone has less."""
_SKIN_LEVELS = (0.3, 3.0)
"""A point of a face is taken for skin if its luminance lies between these multiples of the cheeks'."""


class SkinGains(NamedTuple):
    """The natural logarithms of the gains for one person, in camera RGB."""

    temperature: Floats
    """The part along the calibrated curve. It undoes an illuminant, and so applies to the whole person."""
    tint: Floats
    """The part off the calibrated curve. It applies to skin alone, or clothes would turn green."""
    exposure: float
    """The part that is common to the channels. It is zero unless the user has kept a skin colour."""

    def toward(self, other: "SkinGains", share: float) -> "SkinGains":
        temperature = self.temperature + (other.temperature - self.temperature) * share
        tint = self.tint + (other.tint - self.tint) * share
        return SkinGains(temperature, tint, self.exposure + (other.exposure - self.exposure) * share)

    def scaled(self, factor: float) -> "SkinGains":
        return SkinGains(self.temperature * factor, self.tint * factor, self.exposure * factor)

    @property
    def largest(self) -> float:
        return max(float(abs(self.temperature).max()), float(abs(self.tint).max()), abs(self.exposure))


NO_GAINS = SkinGains(np.zeros(3), np.zeros(3), 0.0)


class Skin(NamedTuple):
    """A face's colours at one moment, in camera RGB."""

    patches: Floats
    """Those of the patches, as `read_patches` gives them."""
    oval: Floats
    """Those of points all over the face, as `read_oval` gives them."""

    @property
    def cheeks(self) -> Floats:
        cheeks: Floats = self.patches[CHEEKS]
        return cheeks

    def balanced(self, correction: Correction) -> Floats:
        """Returns the patches after the room's white balance and exposure."""
        red_gain, blue_gain = correction.gains
        patches: Floats = self.patches * (red_gain, 1, blue_gain) * correction.peak
        return patches

    def lit_by(self, log_gains: Floats) -> "Skin":
        return Skin(self.patches * np.exp(log_gains), self.oval * np.exp(log_gains))


def developed(camera_rgb: Floats, correction: Correction, log_gains: Floats | float = 0.0) -> Floats:
    """Returns colours in linear sRGB, after these local gains and the room's correction."""
    srgb: Floats = np.maximum(develop(camera_rgb, correction, np.exp(log_gains)), 1e-5)
    return srgb


def natural_gains(skin: Skin, correction: Correction, along_curve: Floats) -> SkinGains:
    """Returns the gains that take a face toward the nearest natural skin colour, at the same luminance.

    `along_curve` is the direction of the log gains that undo a change of colour temperature.
    """
    colours = developed(np.vstack([skin.cheeks, skin.oval]), correction)
    luminances = colours @ LUMINANCE_WEIGHTS
    luminance = float(luminances[0])
    darkest, brightest = _SKIN_LEVELS
    face = chromas_of(colours)[(luminances > darkest * luminance) & (luminances < brightest * luminance)]
    cheeks = complex(face[0])
    move = natural_move(cheeks, face, luminance)
    if move == 0:
        return NO_GAINS
    whole = gains_to(skin.cheeks, correction, srgb_of(cheeks + move) * luminance)
    temperature = along_curve * (along_curve @ whole)
    temperature -= math.log(developed(skin.cheeks, correction, temperature) @ LUMINANCE_WEIGHTS / luminance)
    alive = _ALIVE.at(float(abs(face - np.median(face)).mean()))
    return SkinGains(temperature, whole - temperature, 0.0).scaled(alive * _bareness(skin))


def kept_gains(skin: Skin, correction: Correction, kept: Floats) -> SkinGains:
    """Returns the gains that take the cheeks to the colour and the luminance that were kept."""
    shortfall = float(kept @ LUMINANCE_WEIGHTS / (developed(skin.cheeks, correction) @ LUMINANCE_WEIGHTS))
    # This person's true colour is known, so all that differs from it is the illuminant's doing.
    colour = gains_to(skin.cheeks, correction, kept / shortfall)
    return SkinGains(colour, np.zeros(3), math.log(shortfall))


def legibility(cheeks: Floats, correction: Correction) -> float:
    """Returns 1 for a face whose colour can be read, and down to 0 for one that is black or blown."""
    return _BRIGHT_ENOUGH.at(float(cheeks[1]) * correction.peak) * (1 - _BLOWN.at(float(cheeks.min())))


def _bareness(skin: Skin) -> float:
    """Returns 1 if the cheeks have the colour of the brow, and down to 0 as the two disagree."""
    differences = logs_of(skin.patches[BROW]) - logs_of(skin.cheeks)
    differences -= differences.mean(axis=1, keepdims=True)
    return 1 - _COVERED.at(float(np.linalg.norm(differences, axis=1).min()))


def gains_to(camera_rgb: Floats, correction: Correction, wanted: Floats) -> Floats:
    """Returns the log gains under which a colour develops to `wanted`, by Gauss and Newton's method."""
    step = 0.02
    log_gains = np.zeros(3)
    for _ in range(_SOLVING_STEPS):
        # The first row is the present result, and the others show what each gain does to it.
        trials = np.sqrt(developed(camera_rgb, correction, log_gains - step * np.eye(4, 3, -1)) / wanted.max())
        error = np.sqrt(wanted / wanted.max()) - trials[0]
        if abs(error).max() < 1e-3:
            break
        slopes = (trials[0] - trials[1:]) / step
        # The damping keeps a clipped channel, whose gain does nothing, from running away.
        change = np.linalg.solve(slopes @ slopes.T + 1e-3 * np.eye(3), slopes @ error)
        log_gains = np.clip(log_gains + change, -LARGEST_LOG_GAIN, LARGEST_LOG_GAIN)
    return log_gains

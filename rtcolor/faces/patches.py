"""The places on a face at which its skin is read, on every frame."""

import numpy as np

from rtcolor.color import Floats
from rtcolor.faces.detector import Detection
from rtcolor.faces.thumbnail import Box, Thumbnail
from rtcolor.opencv import cv2

CHEEKS = 0
"""The row of `read_patches` that pools the cheeks and the nose, which beards, glasses and hair mostly leave bare."""
BROW = slice(1, 5)
"""The rows of the patches above the eyes, which a mask leaves bare."""

_SQUARE = np.mgrid[-2:3, -2:3].reshape(2, -1).T
_PATCH_POINTS = 0.033 * _SQUARE[np.hypot(*_SQUARE.T) < 2.5]
"""The x and y of a patch's points from its middle, in units of the face's side."""

_GRID = np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1).T
_OVAL_POINTS = _GRID[np.hypot(*_GRID.T) <= 1] * (0.4, 0.33) - (0, 0.02)
"""Points all over a face, from the brow to the mouth and from temple to temple, in shares of its box."""

_BLACK = 1e-4
"""This is added to linear light before its logarithm is taken."""
_TO_LEVEL_AND_RATIOS = np.array([[0.0, 1, 0], [1, -1, -1], [0, 0, 1]])
"""From the logarithms of R, G and B to those of G, R/G and B/G."""
_FROM_LEVEL_AND_RATIOS = np.linalg.inv(_TO_LEVEL_AND_RATIOS)


def patch_places(face: Detection) -> Floats:
    """Returns the x and y of each patch from the face's centre, in units of its side."""
    eye, other_eye, nose, mouth, other_mouth = face.landmarks
    outward = 0.12 * (eye - other_eye)
    between_eyes = (eye + other_eye) / 2
    upward = between_eyes - (mouth + other_mouth) / 2
    cheeks = [(eye + mouth) / 2 + outward, (other_eye + other_mouth) / 2 - outward, 0.75 * nose + 0.25 * between_eyes]
    forehead = between_eyes + 0.45 * upward
    brow = [between_eyes + 0.2 * upward, forehead, forehead + 3 * outward, forehead - 3 * outward]
    places: Floats = (np.array([*cheeks, *brow]) - (face.box.x, face.box.y)) / face.box.side
    return places


def read_patches(thumbnail: Thumbnail, face: Box, places: Floats) -> Floats:
    """Returns the median camera RGB of the cheeks and the nose together, and then of each patch of the brow."""
    cells = _colours_at(thumbnail, face, (places[:, None] + _PATCH_POINTS) * face.side)
    cheeks = np.sort(np.concatenate(cells[:3]), axis=0)
    brow = np.sort(cells[3:], axis=1)
    return np.vstack([cheeks[len(cheeks) // 2], brow[:, len(_PATCH_POINTS) // 2]])


def read_oval(thumbnail: Thumbnail, face: Box) -> Floats:
    """Returns the camera RGB of points all over a face."""
    return _colours_at(thumbnail, face, _OVAL_POINTS * (face.width, face.height))


def logs_of(patches: Floats) -> Floats:
    """Returns the natural logarithms of colours, which are finite for black too."""
    logs: Floats = np.log(patches + _BLACK)
    return logs


def agreed_change(before: Floats, after: Floats) -> Floats:
    """Returns the log gains by which the cheeks have changed, as far as some patch of the brow has changed so too.

    A light changes both alike. A hand, a mask or a blush does not. It is given the patches' logarithms.
    """
    changes = (after - before) @ _TO_LEVEL_AND_RATIOS
    agreed = changes[CHEEKS].clip(changes[BROW].min(axis=0, initial=0), changes[BROW].max(axis=0, initial=0))
    log_gains: Floats = agreed @ _FROM_LEVEL_AND_RATIOS
    return log_gains


def _colours_at(thumbnail: Thumbnail, face: Box, offsets: Floats) -> Floats:
    """Returns the camera RGB at these offsets from a face's centre, interpolated between the cells' centres."""
    columns = (offsets[..., 0] + face.x - 0.5).astype(np.float32).reshape(1, -1)
    rows = (offsets[..., 1] + face.y - 0.5).astype(np.float32).reshape(1, -1)
    planes = [
        cv2.remap(plane, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        for plane in thumbnail.camera_rgb
    ]
    colours: Floats = np.stack(planes, axis=-1).astype(float)
    return colours.reshape(*offsets.shape[:-1], 3)

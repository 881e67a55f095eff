"""Which calibration a stream uses: the one that the user chose, or else the one for its source."""

import os

from rtcolor.calibration.model import CalibrationModel, shipped_names
from rtcolor.calibration.public import GivenCalibration, model_of
from rtcolor.calibration.stand_in import stand_in_calibration
from rtcolor.color.black_level import BlackLevel, common_level
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout
from rtcolor.video.frame import Frame
from rtcolor.video.source import Source


class CalibrationSelector:
    def __init__(
        self,
        given: GivenCalibration | None,
        black_level: BlackLevel | None,
        layout: Layout | None,
        *,
        remove_cast: bool = False,
    ) -> None:
        """Loads the user's calibration at once, so that a wrong one is refused before a camera is touched."""
        self.chosen: CalibrationModel | None = None
        """The calibration that the user chose."""
        self.name = ""
        """What to call the calibration in use."""
        self.shipped_name: str | None = None
        """Which of the shipped calibrations is in use, if one is."""
        self._black_level = None if black_level is None else common_level(black_level)
        self._removes_cast = remove_cast
        self._is_bayer = layout in BAYER_LAYOUTS
        self._suggested: str | CalibrationModel | None = None
        if remove_cast and given == "video":
            given = None
        if isinstance(given, str | os.PathLike):
            self.chosen = self._load(given)
        elif given is not None:
            self.chosen = model_of(given)
            self.name = "your own"

    def for_source(self, source: Source) -> CalibrationModel:
        """Returns the calibration to start with."""
        return self.for_suggestion(source.calibration)

    def for_suggestion(self, suggested: str | CalibrationModel) -> CalibrationModel:
        """Returns the user's calibration, or else the one that a source suggests."""
        return self._with_black_level(self.chosen or self._follow(suggested))

    def for_picture(self, picture: Frame) -> CalibrationModel | None:
        """Returns another calibration if this picture needs one, as a folder may hold files of several cameras."""
        suggested = picture.calibration or Source.calibration
        if self.chosen or suggested == self._suggested:
            return None
        return self._with_black_level(self._follow(suggested))

    def to_remember(self) -> str | CalibrationModel | None:
        """Returns the user's choice as a camera's file keeps it: a shipped one by its name, and any other whole."""
        if self.chosen is None:
            return None
        if self.shipped_name and self._black_level is None:
            return self.shipped_name
        return self._with_black_level(self.chosen)

    def _follow(self, suggested: str | CalibrationModel) -> CalibrationModel:
        """Takes up what a source or a picture suggests."""
        self._suggested = suggested
        if isinstance(suggested, CalibrationModel):
            stand_in = suggested
        elif self._is_bayer and suggested != "demo":  # the other shipped ones are for finished pictures
            stand_in = stand_in_calibration("A typical raw sensor; give this one's with -c")
        elif self._removes_cast and suggested == "video":
            return self._load("webcam")
        else:
            return self._load(suggested)
        self.name = "stand-in"
        self.shipped_name = None
        return stand_in

    def _load(self, name_or_path: str | os.PathLike[str]) -> CalibrationModel:
        calibration = CalibrationModel.load(name_or_path)
        self.name = os.fsdecode(name_or_path)
        is_shipped = isinstance(name_or_path, str) and name_or_path.lower() in shipped_names()
        self.shipped_name = self.name.lower() if is_shipped else None
        return calibration

    def _with_black_level(self, calibration: CalibrationModel) -> CalibrationModel:
        if self._black_level is None:
            return calibration
        return calibration.with_black_level(self._black_level)

"""A call under `--on-demand`, as the page sees it."""

import threading

from rtcolor.live.call import Call
from rtcolor.live.on_demand.demand import Demand
from rtcolor.live.on_demand.webcam import WebcamFinder


class OnDemandCall(Call):
    def __init__(self, camera_name: str | None, demand: Demand, finder: WebcamFinder) -> None:
        self.camera_name = camera_name
        self.has_new_webcam = threading.Event()
        """This is set when the user has chosen another webcam. The loop clears it."""
        self._demand = demand
        self._finder = finder

    @property
    def is_under_way(self) -> bool:
        return self._demand.is_read

    def webcams(self) -> dict[str, str]:
        return {webcam.device: webcam.identity.name for webcam in self._finder.choices()}

    def choose_webcam(self, device: str) -> None:
        self._finder.choose(device)
        self.has_new_webcam.set()

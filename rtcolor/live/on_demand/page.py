"""The web page of `--on-demand`, which is private, and which a call does not depend on."""

import logging
from typing import TYPE_CHECKING

from rtcolor.errors import DeviceError
from rtcolor.live.commands import Commands
from rtcolor.live.meter import Meter
from rtcolor.live.publisher import Publisher
from rtcolor.live.web.token import lasting_token

if TYPE_CHECKING:
    from rtcolor.live.web.server import Server

_log = logging.getLogger(__name__)


class Page:
    """Serves the page once it can have its port. At login, another program may have taken that first."""

    def __init__(self, address: tuple[str, int], publisher: Publisher, meter: Meter) -> None:
        self._address = address
        self._publisher = publisher
        self._meter = meter
        self._server: Server | None = None
        self._has_warned = False

    def serve(self, commands: Commands) -> None:
        """Starts the server, or raises the reason why it cannot."""
        from rtcolor.live.web.server import Server

        self._server = Server(self._address, self._publisher, commands, self._meter, lasting_token())

    def try_to_serve(self, commands: Commands) -> None:
        """Starts the server unless it runs already. A failure is only reported, and only once."""
        if self._server:
            return
        try:
            self.serve(commands)
        except DeviceError as error:
            if not self._has_warned:
                _log.warning("%s. Calls go on without the page, which comes once it can", error)
            self._has_warned = True

    def take_commands(self, commands: Commands) -> None:
        if self._server:
            self._server.take_commands(commands)

    def close(self) -> None:
        if self._server:
            self._server.close()

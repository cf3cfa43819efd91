"""Changing ends, on a train with two cabs. The same switch turns the tachometers' sense round."""

from firmware.atp.modes import Modes
from firmware.protocols import reasons
from firmware.protocols.etcs import UNKNOWN_GROUP
from firmware.vital.state import Vital

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.atp.linking import Linking


class Ends(Vital):
    def __init__(self, levels: bytearray, modes: Modes, linking: "Linking | None") -> None:
        self._levels = levels
        self._modes = modes
        self._linking = linking
        self.cab = -1

    def watch(self, standing: bool) -> None:
        """With no cab in use, or a new one, all that it knew of the track ahead is void."""
        second = self._levels[-1]
        in_doubt = self._levels[-2] == second
        if not in_doubt and second == self.cab:
            return
        if standing:
            self._modes.change_ends()
        elif self.cab >= 0:
            self._modes.trip(reasons.CAB_IN_DOUBT)
        if self._linking is not None:
            self._linking.group = UNKNOWN_GROUP
        if not in_doubt:
            self.cab = second

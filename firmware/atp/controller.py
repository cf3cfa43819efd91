"""The ATP: holds the train to its authority, from the zone controller or from balises."""

from firmware.atp import cab
from firmware.atp.brakes import Brakes
from firmware.atp.modes import Modes
from firmware.atp.onboard import Onboard
from firmware.atp.packets import Packets
from firmware.atp.supervision import Supervision
from firmware.atp.track import Track
from firmware.protocols import reasons
from firmware.protocols.radio import (
    CEILING_MONITORING,
    ON_SIGHT,
    POSITION_FLOOR,
    POSITION_TOP,
    POST_TRIP,
    PROFILE_ROWS,
    SHUNTING,
    STAFF_RESPONSIBLE,
    Authority,
    Report,
)
from firmware.vital.image import Image

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.atp.balises import Balises
    from firmware.atp.ends import Ends
    from firmware.atp.radio import Radio
    from firmware.vital.link import Link

READER_TIMEOUT_MS = 1500
_BALISE_ROWS = 32


class Atp(Onboard):
    def __init__(self, image: Image) -> None:
        super().__init__(image)
        self._zone, timeout_ms, reaction, reader, waits = image.table("sources")[0]
        self._serves_targets, self._warns_of_stops = image.table("options")[0]
        brakes = Brakes(image)
        rows = PROFILE_ROWS + 1 if self._zone else _BALISE_ROWS
        self.track = track = Track(self.odometry, brakes.length_mm, rows)
        self.modes = Modes(image, self.cab, self.odometry, track, self.orders)
        self.supervision = Supervision(image, track, brakes)
        self._packets = packets = Packets(image, track, brakes.length_mm)
        self._warned = False
        self._radio: Radio | None = None
        self._balises: Balises | None = None
        if self._zone:
            from firmware.atp import radio

            link = self.links.on_network(self._zone, timeout_ms, Authority, Report)
            self._radio = radio.Radio(link, reaction, waits * timeout_ms, packets, track)
        if reader:
            from firmware.atp import balises
            from firmware.protocols.balise import Balise

            link = self.links.on_network(reader, READER_TIMEOUT_MS, Balise, Report)
            self._balises = balises.Balises(image, link, self.odometry, packets, track)
        self._ends: Ends | None = None
        if self.input_pins - cab.CAB_PINS in (cab.PINS, cab.EQUIPMENT_PINS):
            from firmware.atp import ends

            linking = self._balises.linking if self._balises else None
            self._ends = ends.Ends(self.cab.levels, self.modes, linking)

    def protect(self, now_ms: int) -> bool:
        track, modes = self.track, self.modes
        odometry, balises = self.odometry, self._balises
        track.locate()
        if self._radio is not None:
            self._radio.listen(now_ms, modes, self.orders, odometry.standing)
            self.heed(self._radio.link)
        if balises is not None:
            balises.listen(modes, self.orders)
        if self._ends is not None:
            self._ends.watch(odometry.standing)
            if self._radio is not None:
                self._radio.cab = max(self._ends.cab, 0)
        if track.timer_ms:
            track.run_timer(self.PERIOD_MS)
        modes.update(self.PERIOD_MS)
        self.mode = mode = modes.mode
        free = mode in (SHUNTING, POST_TRIP)
        if free or mode == STAFF_RESPONSIBLE or (mode <= ON_SIGHT and track.authorised):
            self._supervise()
        else:
            self.permitted_mm_s = 0
            self.command(CEILING_MONITORING, 0, reasons.NONE, True)
        return free

    def _supervise(self) -> None:
        limits, odometry = self.supervision, self.odometry
        slippery = not self.cab.levels[cab.DRY_RAIL]
        limits.update(odometry.speed_mm_s, self.under_mm_s, self.modes.ceiling_mm_s, slippery)
        if odometry.direction > 0:
            self.slope_mm_s2 = limits.slope_um_s2 // 1000
        self.limit(limits.permitted_mm_s, limits.emergency_mm_s)
        has_service = self._serves_targets or limits.monitoring == CEILING_MONITORING
        self.command(limits.monitoring, limits.excess, limits.cause, bool(has_service))
        if self._warns_of_stops:
            nearing = limits.monitoring != CEILING_MONITORING and not limits.target_mm_s
            nearing = nearing and limits.target_mm >= self.track.end_mm
            if nearing and not self._warned and not odometry.standing:
                self.modes.await_acknowledgement(reasons.ACKNOWLEDGE_STOP)
            self._warned = nearing

    def report(self, due: bool) -> None:
        radio = self._radio
        if radio is not None and (due or radio.awaited & 1):
            stands = self.odometry.standing and self.integrity.held
            radio.describe(self.odometry.most_mm, stands, self.orders.brake)
            self._send(radio.link)
        if self._balises is not None and (self._balises.link.news or (due and not self._zone)):
            self._send(self._balises.link)

    def _send(self, link: "Link") -> None:
        outbox, limits, track = link.outbox, self.supervision, self.track
        self.describe(outbox)
        Report.target_mm_s.put(outbox, limits.target_mm_s)
        Report.target_m.put(outbox, min(max(limits.target_mm - track.most_mm, 0) // 1000, 0x7FFF))
        if self._balises is not None:
            Report.balise.put(outbox, self._balises.number)
            self._packets.open(outbox, POSITION_TOP, POSITION_FLOOR)
            self._balises.linking.report(self._packets, self.mode, self._zone != 0)
        link.send()

"""One train and one ATP's logic, with no channels, links or zone: quick enough for many runs.

Its orders reach the train as late as a cycle's patience allows.
"""

from random import Random

from firmware.atp.controller import Atp
from firmware.atp.tachometer import READING_BYTES
from firmware.native import Block, copy, pointer, put_bits
from firmware.protocols import etcs
from firmware.protocols.radio import PACKETS_FLOOR, PACKETS_TOP, Authority
from firmware.vital.image import ATP, Image
from firmware.vital.link import ALIVE, NEWS, STATUS
from firmware.vital.wrap import MASK
from hal.sim.scheduler import Scheduler
from hil_rigs.balises.telegrams import gradient_profile, speed_profile
from hil_rigs.cab import Cab
from hil_rigs.plant.points import PointMachines
from hil_rigs.plant.train import MovingTrain
from host_tools.balises.packets import Fields, packed, packet
from host_tools.site.encoding import encode_image
from host_tools.site.model import Site
from host_tools.site.train_images import atp_tables

_PERIOD_US = 1000 * Atp.PERIOD_MS
_LATE_US = 1000 * Atp.PATIENCE_MS


def authority(end_m: int, danger_m: int | None = None, release: int = 0) -> Fields:
    """Packet 15. `release` is as V_RELEASEDP."""
    body = [("Q_SCALE", etcs.METRES), ("V_EMA", 0), ("T_EMA", etcs.FOREVER), ("N_ITER", 0)]
    body += [("L_ENDSECTION", end_m), ("Q_SECTIONTIMER", 0), ("Q_ENDTIMER", 0)]
    body += [("Q_DANGERPOINT", int(danger_m is not None))]
    if danger_m is not None:
        body += [("D_DP", danger_m - end_m), ("V_RELEASEDP", release)]
    return packet(etcs.LEVEL_2_AUTHORITY, etcs.NOMINAL, [*body, ("Q_OVERLAP", 0)])


class LoneTrain:
    """The site's first train, rising on its first track. Distances run from that track's start."""

    def __init__(self, site: Site, front_m: float, rng: Random, misplaced_mm: int = 0) -> None:
        """It is `misplaced_mm` beyond where staff say, who may be out by 2 m."""
        entry, track = next(iter(site.trains.values())), next(iter(site.tracks.values()))
        self.train = MovingTrain(entry, PointMachines(), track, front_m, 1, rng)
        self.atp = Atp(Image(encode_image(ATP, 0, 0, atp_tables(site, entry))))
        self.atp.links.lay_out()
        self.radio = self.atp.links.all[0]
        self.status = 0  # of the radio link, in the next cycle
        self.scheduler = Scheduler()
        self.cab = Cab(self.train, self.scheduler, lambda: None)
        self._readings = [Block(self.atp.input_bytes) for _ in range(2)]
        self._pins = b""
        said_mm = round(1000 * front_m) - misplaced_mm
        odometer_mm = self.atp.odometry.least_mm
        Authority.origin_least_mm.put(self.radio.inbox, odometer_mm - said_mm + 2000 & MASK)
        Authority.origin_most_mm.put(self.radio.inbox, odometer_mm - said_mm - 2000 & MASK)

    def profiles(self) -> Fields:
        legs = self.train.path.legs
        known_m = int(legs[0].end_m)
        return gradient_profile(legs, 1, known_m) + speed_profile(legs, 1, known_m)

    def grant(self, packets: Fields) -> None:
        bits = PACKETS_TOP - PACKETS_FLOOR
        data = packed([*packets, ("NID_PACKET", etcs.END)], bits).to_bytes(bits // 8, "little")
        copy(self.radio.inbox, PACKETS_FLOOR // 8, pointer(data), 0, len(data))
        Authority.granted.put(self.radio.inbox, 1)
        self.status = ALIVE | NEWS

    def step(self) -> None:
        atp, train, cab, now_us = self.atp, self.train, self.cab, self.scheduler.now_us
        for side, reading in enumerate(self._readings):
            put_bits(reading.pointer, 0, 16, train.pulses(side, now_us))
            put_bits(reading.pointer, 16, 29, now_us & MASK)
            reading.data[READING_BYTES:] = cab.contacts
        self.radio.words[STATUS], self.status = self.status, self.status & ALIVE
        atp.events.count = 0
        atp.step(now_us // 1000, *self._readings)
        self.scheduler.run_until(now_us + _LATE_US)
        if atp.pins != self._pins:
            self._pins = bytes(atp.pins)
            cab.drive(self._pins)
        cab.show(atp.mode, atp.orders.cause, atp.orders.alarm)
        train.permitted_m_s = atp.permitted_mm_s / 1000
        train.step(now_us, now_us + _PERIOD_US)
        cab.step()
        self.scheduler.run_until(now_us + _PERIOD_US)

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds * 1e6 / _PERIOD_US)):
            self.step()

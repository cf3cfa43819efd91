"""Gathers a balise group's telegrams, checks the group against its linking, and takes it in.

SUBSET-026 3.4.4 and 3.16.2.
"""

from array import array

from firmware.atp.linking import Linking
from firmware.atp.modes import Modes
from firmware.atp.odometry import Odometry
from firmware.atp.orders import Orders
from firmware.atp.packets import Packets
from firmware.atp.track import Track
from firmware.native import Block, copy, pointer
from firmware.native.trains import scale, unshape
from firmware.protocols import etcs, reasons
from firmware.protocols.balise import ALPHABET, HEADER_BITS, USER_BYTES, Balise
from firmware.protocols.radio import EMERGENCY, GRAIN_MM, SERVICE, STAFF_RESPONSIBLE, TRIP
from firmware.vital.image import Image
from firmware.vital.link import Link
from firmware.vital.state import Vital
from firmware.vital.trip import trip
from firmware.vital.wrap import MASK, since, since16

MOST_BALISES = 4  # in a group
_APART_MM = 12_000  # at most, within a group
_READING_MS = 1000  # from passing a balise to hearing of it, at most
_NEWEST_VERSION = 0x3F
_FITS_ANY = 255
_FITS_NONE = 254


class Balises(Vital):
    def __init__(
        self, image: Image, link: Link, odometry: Odometry, packets: Packets, track: Track
    ) -> None:
        self._antenna_mm, self._takes, self._unlinked_mm = image.table("antenna")[0]
        self.link = link
        self.number = 0  # of the reader's last telegram
        self.linking = Linking(odometry)
        self._odometry = odometry
        self._packets = packets
        self._track = track
        self._alphabet_pointer = pointer(ALPHABET)
        self._telegram = Block(USER_BYTES)
        self._telegrams = Block(MOST_BALISES * USER_BYTES)
        # The group being read
        self._group = self._size = self._counter = self._first = self._read = 0
        self._direction = etcs.BOTH
        self._linked = self._checked = self._describes = False
        self._last_mm = 0
        self._least_mm = self._most_mm = 0  # the odometer's readings with the front at its origin
        self._pulses = array("i", [0] * 4)  # each axle's there, then at the last linked group
        self._accuracy_mm = -1  # of that one
        self._fault = self._reaction = 0
        self._doubted = False

    def listen(self, modes: Modes, orders: Orders) -> None:
        link, linking, odometry = self.link, self.linking, self._odometry
        number = Balise.number.get(link.inbox) if link.alive else self.number
        tripped = modes.mode == TRIP  # It still runs on, and may pass a restriction's only notice.
        reading = tripped or modes.mode <= STAFF_RESPONSIBLE
        self._fault, self._reaction = reasons.NONE, etcs.NO_REACTION
        if not reading:
            linking.count = self._read = 0
            self._checked = False
        elif not link.alive and odometry.standing:
            orders.demand(EMERGENCY, reasons.READER_SILENT)
        elif not link.alive:
            self._react(reasons.READER_SILENT, etcs.REACT_BY_TRIP)
        elif self._checked:
            number = self.number  # Any new telegram can wait a cycle.
            self._take_group(modes)
            self._track.authorised = self._track.authorised and not tripped
        elif number and number != self.number and not self._backed_over():
            self._hear()
        self.number = number
        unheard_mm = scale(odometry.most_mm_s, _READING_MS, 1000)
        if self._read and since(odometry.least_mm, self._last_mm) > _APART_MM + unheard_mm:
            self._refuse()
        if linking.count and not self._read:
            run_mm = since(odometry.least_mm, linking.least_mm) - self._antenna_mm - unheard_mm
            if run_mm > linking.next_mm + linking.next_accuracy_mm + GRAIN_MM:
                self._miss(reasons.BALISE_MISSED)
        if self._reaction == etcs.REACT_BY_TRIP:
            modes.trip(self._fault)
        elif self._reaction == etcs.REACT_BY_BRAKE:
            orders.hold(SERVICE, self._fault, True)
            self._doubted = bool(self._takes)
        if self._doubted and odometry.standing:  # The group may have cut the authority short.
            self._doubted = self._track.authorised = False

    def _backed_over(self) -> bool:
        """A group that is read backwards would give what it holds for the other direction."""
        odometry = self._odometry
        backed = odometry.direction < 0
        for side in range(2):
            latched = Balise.pulses.get(self.link.inbox, side)
            backed = backed and since16(odometry.axles[side].pulses, latched) <= 0
        return backed

    def _react(self, fault: int, reaction: int) -> None:
        if reaction < self._reaction:
            self._fault, self._reaction = fault, reaction

    def _miss(self, fault: int) -> None:
        self._react(fault, self.linking.next_reaction)
        self.linking.drop_next(0)

    def _refuse(self) -> None:
        """The group being read, all of it."""
        self._read, self._checked = 0, False
        if self.linking.count and self.linking.is_next(self._group):
            self._miss(reasons.BALISE_UNREADABLE)
        else:
            self._react(reasons.BALISE_UNREADABLE, etcs.REACT_BY_BRAKE)

    def _hear(self) -> None:
        inbox, header = self.link.inbox, self._packets
        telegram = self._telegram.pointer
        if unshape(inbox, Balise.is_long.get(inbox), self._alphabet_pointer, telegram) < 0:
            if not self._read:  # Otherwise its group will prove incomplete.
                self._react(reasons.BALISE_UNREADABLE, etcs.REACT_BY_BRAKE)
            return
        header.open(telegram, 8 * USER_BYTES, 0)
        upward = header.take(1)
        header.take(7, _NEWEST_VERSION)
        header.take(1, 0)
        place = header.take(3)
        size = header.take(3, MOST_BALISES - 1) + 1
        header.take(2, 2)
        counter = header.take(8)
        group = header.take(24)
        if self._read and (group != self._group or self._read >> place & 1):
            self._refuse()
        if not self._read:
            self._group, self._size = group, size
            self._counter, self._first = counter, place
            self._linked, self._direction = header.take(1) == 1, etcs.BOTH
        else:
            self._direction = etcs.NOMINAL if place > self._first else etcs.REVERSE
            self._counter = counter if self._counter == _FITS_ANY else self._counter
        fits = counter != _FITS_NONE and (counter == self._counter or counter == _FITS_ANY)
        if not (header.valid and upward and fits and place < size == self._size):
            self._refuse()
            return
        copy(self._telegrams.pointer, place * USER_BYTES, telegram, 0, USER_BYTES)
        self._read |= 1 << place
        self._last_mm = self._odometry.most_mm
        if not place:
            self._mark_origin()
        if self._read + 1 == 1 << size:
            self._check_group()

    def _mark_origin(self) -> None:
        """From the pulses since the reader latched them, on the axles that grip."""
        odometry = self._odometry
        near_mm = far_mm = scale(odometry.most_mm_s, 2 * _READING_MS, 1000)
        far_mm = far_mm if odometry.reckoning else 0
        near_mm = 0 if odometry.reckoning else near_mm
        for side in range(2):
            axle = odometry.axles[side]
            pulses = since16(axle.pulses, Balise.pulses.get(self.link.inbox, side))
            self._pulses[side] = (axle.pulses - pulses) & MASK
            if not axle.astray:
                near_mm = min(near_mm, -scale(-pulses, axle.least_pulse_um, 1000))
                far_mm = max(far_mm, scale(pulses, axle.most_pulse_um, 1000))
        self._least_mm = (odometry.least_mm - near_mm - self._antenna_mm) & MASK
        self._most_mm = (odometry.most_mm - far_mm - self._antenna_mm) & MASK

    def _check_group(self) -> None:
        """It is taken in the next cycle, since a board cannot do both in one."""
        linking = self.linking
        if self._linked and linking.count:
            if not linking.announces(self._group):
                self._read = 0
                self._react(reasons.BALISE_MISPLACED, etcs.REACT_BY_BRAKE)
                return
            while not linking.is_next(self._group):
                self._miss(reasons.BALISE_MISSED)
            if not self._is_in_place():
                return
        if self._read_packets(False):
            self._checked, self._describes = True, self._packets.describes
        else:
            self._refuse()

    def _take_group(self, modes: Modes) -> None:
        linking, packets, track = self.linking, self._packets, self._track
        self._checked = False
        accuracy_mm, linked_mm = self._unlinked_mm, -1
        if self._linked and linking.count:
            accuracy_mm, linked_mm = linking.next_accuracy_mm, linking.next_mm
        packets.origin_least_mm = least_mm = (self._least_mm + accuracy_mm) & MASK
        packets.origin_most_mm = most_mm = (self._most_mm - accuracy_mm) & MASK
        if self._takes and (self._describes or linked_mm >= 0):
            same = track.origin_least_mm == linking.least_mm
            track.move_origin(least_mm, most_mm, linked_mm if same else -1)
        if self._linked:
            self._check_wheels(linked_mm, accuracy_mm)
            linking.group, linking.direction = self._group, self._direction
            linking.least_mm, linking.most_mm = least_mm, most_mm
            if linked_mm >= 0:
                linking.drop_next(linked_mm)
        self._read_packets(True)
        self._read = 0
        if packets.stops:
            modes.pass_stop_signal()

    def _is_in_place(self) -> bool:
        linking = self.linking
        slack_mm = linking.next_accuracy_mm + GRAIN_MM
        early = since(self._most_mm, linking.most_mm) < linking.next_mm - slack_mm
        late = since(self._least_mm, linking.least_mm) > linking.next_mm + slack_mm
        if self._direction == 1 - linking.next_direction:
            self._react(reasons.BALISE_MISPLACED, etcs.REACT_BY_TRIP)
        elif early or late:
            self._miss(reasons.BALISE_MISPLACED)
        else:
            self._direction = linking.next_direction
            return True
        self._read = 0
        return False

    def _read_packets(self, storing: bool) -> bool:
        packets = self._packets
        packets.storing, packets.takes, packets.direction = storing, self._takes, self._direction
        packets.describes = packets.stops = False
        self.linking.country = self._group >> 14
        packets.linking = self.linking if self._linked else None
        for place in range(self._size):
            floor = 8 * USER_BYTES * place
            packets.open(self._telegrams.pointer, floor + 8 * USER_BYTES - HEADER_BITS, floor)
            packets.read()
            if not packets.valid:
                return False
        return True

    def _check_wheels(self, linked_mm: int, accuracy_mm: int) -> None:
        """Each axle by itself, so that one with the other's wheel size is found."""
        slack_mm = accuracy_mm + self._accuracy_mm + GRAIN_MM
        for side in range(2):
            axle = self._odometry.axles[side]
            pulses = since(self._pulses[side], self._pulses[side + 2])
            short = scale(pulses, axle.most_pulse_um, 1000) < linked_mm - slack_mm
            long = scale(pulses, axle.least_pulse_um, 1000) > linked_mm + slack_mm
            if (short or long) and linked_mm >= 0 and not axle.strayed:
                raise trip(reasons.WRONG_WHEEL_SIZE)
            self._pulses[side + 2] = self._pulses[side]
            axle.strayed = axle.astray != 0
        self._accuracy_mm = accuracy_mm

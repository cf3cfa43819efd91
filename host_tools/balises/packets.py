"""ETCS telegrams and packets as named fields (SUBSET-026 chapters 7 and 8).

This is apart from the firmware's reader, so that each can check the other.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from host_tools.errors import InputError

Fields = list[tuple[str, int]]

_NAMES_BY_WIDTH = {
    1: "Q_UPDOWN Q_MEDIA Q_LINK Q_NEWCOUNTRY Q_LINKORIENTATION Q_SECTIONTIMER Q_ENDTIMER "
    "Q_DANGERPOINT Q_OVERLAP Q_GDIR Q_FRONT",
    2: "M_DUP Q_DIR Q_SCALE Q_LINKREACTION Q_DIFF Q_DIRLRBG Q_DLRBG Q_INTEGRITY Q_DIRTRAIN",
    3: "N_PIG N_TOTAL M_LEVEL",
    4: "NC_CDDIFF NC_DIFF",
    5: "N_ITER M_MODE",
    6: "Q_LOCACC NID_VBCMK",
    7: "M_VERSION V_MAIN V_EMA V_RELEASEDP V_RELEASEOL V_STATIC V_DIFF V_TSR V_TRAIN",
    8: "M_MCOUNT NID_PACKET G_A NID_TSR NID_NTC",
    10: "NID_C T_EMA T_SECTIONTIMER T_ENDTIMER T_OL",
    13: "L_PACKET",
    14: "NID_BG",
    15: "D_LINK L_SECTION L_ENDSECTION D_SECTIONTIMERSTOPLOC D_ENDTIMERSTARTLOC D_DP D_STARTOL "
    "D_OL D_GRADIENT D_STATIC D_TSR L_TSR D_LRBG L_DOUBTOVER L_DOUBTUNDER L_TRAININT",
    24: "NID_LRBG",
}
WIDTHS = {name: width for width, names in _NAMES_BY_WIDTH.items() for name in names.split()}
TITLES = {
    0: "virtual balise cover",
    5: "linking",
    12: "level 1 movement authority",
    15: "level 2 movement authority",
    21: "gradient profile",
    27: "static speed profile",
    65: "temporary speed restriction",
    66: "temporary speed restriction revocation",
    255: "end of information",
}
_HEADER = "Q_UPDOWN M_VERSION Q_MEDIA N_PIG N_TOTAL M_DUP M_MCOUNT NID_C NID_BG Q_LINK"


def size(fields: Fields) -> int:
    return sum(WIDTHS[name] for name, _ in fields)


def packet(number: int, direction: int, body: Fields) -> Fields:
    return [("NID_PACKET", number), ("Q_DIR", direction), ("L_PACKET", 23 + size(body)), *body]


def packed(fields: Fields, bits: int) -> int:
    """Filled with ones to that length."""
    number = 0
    for name, value in fields:
        if not 0 <= value < 1 << WIDTHS[name]:
            raise ValueError(f"{name} cannot be {value}")
        number = number << WIDTHS[name] | value
    spare = bits - size(fields)
    if spare < 0:
        raise ValueError(f"the packets need {size(fields)} bits, and there are {bits}")
    return (number + 1 << spare) - 1


@dataclass
class Reader:
    number: int
    left: int  # bits
    fields: Fields = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # packets that it does not know

    def take(self, names: str) -> int:
        """Returns the last."""
        for name in names.split():
            self.left -= WIDTHS[name]
            if self.left < 0:
                raise InputError(f"the telegram ends within {name}, before packet 255")
            self.fields.append((name, self.number >> self.left & (1 << WIDTHS[name]) - 1))
        return self.fields[-1][1]

    def take_if(self, flag: str, names: str) -> None:
        if self.take(flag):
            self.take(names)

    def repeats(self) -> Iterable[int]:
        return range(self.take("N_ITER"))

    def once_then_repeats(self) -> Iterator[int]:
        yield 0
        yield from self.repeats()

    def telegram(self) -> None:
        self.take(_HEADER)
        self.packets()

    def packets(self) -> None:
        while True:
            start = self.left
            number = self.take("NID_PACKET")
            if number == 255:
                return
            if number == 0:
                self.take("NID_VBCMK")
                continue
            length = self.take("Q_DIR L_PACKET")
            if number in TITLES:
                self._body(number)
            else:
                self.skipped.append(number)
                self.left = min(self.left, start - length)
            if start - self.left != length:
                raise InputError(
                    f"packet {number} takes {start - self.left} bits, and says it has {length}"
                )

    def _body(self, number: int) -> None:
        self.take("NID_TSR" if number == 66 else "Q_SCALE")
        if number == 65:
            self.take("NID_TSR D_TSR L_TSR Q_FRONT V_TSR")
        elif number in (12, 15):
            self._authority("V_MAIN V_EMA T_EMA" if number == 12 else "V_EMA T_EMA")
        for _ in self.once_then_repeats() if number in (5, 21, 27) else ():
            if number == 5:
                self.take("D_LINK")
                self.take_if("Q_NEWCOUNTRY", "NID_C")
                self.take("NID_BG Q_LINKORIENTATION Q_LINKREACTION Q_LOCACC")
            elif number == 21:
                self.take("D_GRADIENT Q_GDIR G_A")
            else:
                self.take("D_STATIC V_STATIC Q_FRONT")
                for _ in self.repeats():
                    self.take("NC_DIFF V_DIFF" if self.take("Q_DIFF") else "NC_CDDIFF V_DIFF")

    def _authority(self, opening: str) -> None:
        self.take(opening)
        for length in ["L_SECTION" for _ in self.repeats()] + ["L_ENDSECTION"]:
            self.take(length)
            self.take_if("Q_SECTIONTIMER", "T_SECTIONTIMER D_SECTIONTIMERSTOPLOC")
        self.take_if("Q_ENDTIMER", "T_ENDTIMER D_ENDTIMERSTARTLOC")
        self.take_if("Q_DANGERPOINT", "D_DP V_RELEASEDP")
        self.take_if("Q_OVERLAP", "D_STARTOL T_OL D_OL V_RELEASEOL")

    def position_report(self) -> None:
        self.take("NID_PACKET L_PACKET Q_SCALE NID_LRBG D_LRBG Q_DIRLRBG Q_DLRBG")
        if self.take("L_DOUBTOVER L_DOUBTUNDER Q_INTEGRITY") in (1, 2):
            self.take("L_TRAININT")
        if self.take("V_TRAIN Q_DIRTRAIN M_MODE M_LEVEL") == 1:
            self.take("NID_NTC")

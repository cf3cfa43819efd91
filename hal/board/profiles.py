"""What tells one board from another. Pure data, read by the flash tool and on the board."""


class Profile:
    def __init__(
        self,
        *,
        name: str,
        chip: str,
        machine: str,
        inputs: "tuple[int | str, ...] | range",
        outputs: "tuple[int | str, ...] | range",
        cross_uart: int,
        link_uart: int,
        has_can: bool,
        retained: int,
    ) -> None:
        self.name = name
        self.chip = chip  # its driver, a module beside this one
        self.machine = machine  # found in this board's `sys.implementation._machine`, and no other
        self.inputs = inputs
        self.outputs = outputs
        self.cross_uart = cross_uart
        self.link_uart = link_uart
        self.has_can = has_can
        self.retained = retained  # the address of a word that outlives the watchdog's reset


# Left free: X9 and X10, which the accelerometer shares, and X17, which the button does.
PYBOARD = Profile(
    name="pyboard",
    chip="stm32",
    machine="PYBv1.1 with STM32F405",
    inputs=("X3", "X4", "X5", "X6", "X7", "X8", "X21", "X22", "X18"),
    outputs=("Y5", "Y6", "Y7", "Y8", "Y11", "Y12", "X11", "X12"),
    cross_uart=6,
    link_uart=3,
    has_can=True,
    retained=0x40002878,  # RTC_BKP10R. MicroPython may keep its clock settings in BKP19R.
)

PICO = Profile(
    name="pico",
    chip="rp2040",
    machine="Raspberry Pi Pico with RP2040",
    inputs=(6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
    outputs=(16, 17, 18, 19, 20, 21, 22, 28),
    cross_uart=0,
    link_uart=1,
    has_can=False,
    retained=0x4005800C,  # WATCHDOG_SCRATCH0. The boot ROM and the SDK use 4 to 7.
)

EMULATED = Profile(
    name="mps2",
    chip="mps2",
    machine="vitalrail mps2-an386",
    inputs=range(64),
    outputs=range(64, 128),
    cross_uart=1,
    link_uart=2,
    has_can=True,
    retained=0x20300000,
)

PROFILES = {profile.name: profile for profile in (PYBOARD, PICO, EMULATED)}

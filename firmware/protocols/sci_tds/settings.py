"""What the two ends of a PDI connection must agree on."""


class Settings:
    def __init__(
        self,
        tds: bytes,
        interlocking: bytes,
        *,
        version: int = 1,
        checksum: bytes = b"",
        other_versions: tuple[int, ...] = (),
        start_up_ms: int = 10_000,
        maintenance_ms: int = 10_000,
    ) -> None:
        self.tds = tds
        self.interlocking = interlocking
        self.version = version
        self.checksum = checksum
        self.other_versions = other_versions  # that the interlocking tries next
        self.start_up_ms = start_up_ms  # the longest that the interlocking waits
        self.maintenance_ms = maintenance_ms  # for which a released TDS stays away

"""Starts a channel from the site image in its storage."""

from firmware.protocols import reasons
from firmware.vital import image as images
from firmware.vital.channel import Channel
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.trip import Trip, trip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Hal

IMAGE_RECORD = "image"


class Refusal:
    """What runs in place of a channel whose image is unusable. It energises nothing."""

    def __init__(self, hal: "Hal", reason: int) -> None:
        self.reason = reason
        self._cross_link = hal.cross_link
        self._discard = bytearray(64)

    def poll(self) -> int:
        self._cross_link.read_into(self._discard)
        return 1_000_000


def start(hal: "Hal") -> "Channel | Refusal":
    try:
        image = Image(hal.storage.read(IMAGE_RECORD) or b"")
        return Channel(hal, image, controller_for(image))
    except Trip as tripped:
        return Refusal(hal, tripped.reason)
    except (IndexError, ValueError):  # Its check is right, but its tables are not this release's.
        return Refusal(hal, reasons.IMAGE_DAMAGED)


def controller_for(image: Image) -> Controller:
    """Imports just the role's own code, which is all that a board holds."""
    if image.role == images.DETECTION_POINT:
        from firmware.axle_counter.detection_point import DetectionPoint

        return DetectionPoint(image)
    if image.role == images.EVALUATOR:
        from firmware.axle_counter.evaluator import Evaluator

        return Evaluator(image)
    if image.role == images.SINGLE_SECTION_POINT:
        from firmware.axle_counter.single_section import SingleSectionPoint

        return SingleSectionPoint(image)
    if image.role == images.ATP:
        from firmware.atp.controller import Atp

        return Atp(image)
    if image.role == images.LIMITER:
        from firmware.atp.limiter import Limiter

        return Limiter(image)
    if image.role == images.ZONE:
        from firmware.zone.controller import Zone

        return Zone(image)
    raise trip(reasons.IMAGE_DAMAGED)

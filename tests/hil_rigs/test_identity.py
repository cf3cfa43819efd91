"""A rig takes no device on trust: it must say that it holds this software and this site's data."""

import pytest

from firmware import VERSION
from firmware.tunnel import tags
from hal.sim.serial import serial_line
from hil_rigs.rigs.plant_link import PlantLink
from hil_rigs.rigs.remote import RemoteNode
from host_tools.errors import RigError
from host_tools.firmware_files import firmware_sha256
from tests.scenes import Scene, smoke


@pytest.mark.parametrize("key", ["firmware", "software", "side", "image"])
def test_a_device_that_holds_anything_else_is_refused_and_both_are_named(key):
    scene = Scene(smoke())
    node = scene.railway.nodes["T1"][1]
    link = PlantLink(serial_line(scene.scheduler, 115_200)[0])
    RemoteNode(node, scene.railway, link, "its port")
    right = {
        "link": str(tags.VERSION),
        "firmware": VERSION,
        "software": firmware_sha256()[:16],
        "side": "B",
        "image": node.image[:-5:-1].hex(),
    }
    link.on_status(dict(right))
    with pytest.raises(RigError, match=f"is not T1.B .* its {key} is other, not {right[key]}"):
        link.on_status(right | {key: "other"})

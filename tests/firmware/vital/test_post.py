"""A channel's mail: how much it takes in a cycle, and where its notices go."""

import pytest

from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import Message, Notice
from firmware.protocols.trackside import Count
from firmware.vital.links import Links
from firmware.vital.post import Post
from host_tools.telegrams import decode, is_sound
from tests.firmware.vital.test_links import KEY, Can, Copy, Datagram


def post_on(*media):
    links, sent = Links(9, KEY), {Can: [], Datagram: []}
    for peer, medium in enumerate(media, 20):
        (links.on_bus if medium is Can else links.on_network)(peer, 500, Count, Message)
    links.lay_out()
    ports = {medium: medium(0, sent[medium]) for medium in sent}
    return Post(links, 0, ports[Can], ports[Datagram]), ports


@pytest.mark.parametrize(("babbler", "other"), [(Can, Datagram), (Datagram, Can)])
def test_a_babbling_network_neither_overfills_the_mail_nor_starves_the_other(babbler, other):
    post, ports = post_on(Can, Datagram)
    ports[babbler].waiting += [Copy(0, 1, b"babbling")] * 100
    ports[other].waiting.append(Copy(0, 2, b"a matter"))
    mail = Block(post.mail_bytes)
    assert b"a matter" in mail.data[: post.collect(mail, 0)]
    assert 0 < len(ports[babbler].waiting) < 100
    assert post.collect(mail, 0) <= post.mail_bytes


@pytest.mark.parametrize(
    ("media", "used"), [((), None), ((Datagram,), Datagram), ((Datagram, Can), Can)]
)
def test_notices_are_numbered_and_go_on_the_bus_if_there_is_one(media, used):
    post, ports = post_on(*media)
    for _ in range(2):
        post.announce(reasons.POINT_SILENT, 300)
    for medium, port in ports.items():
        assert all(is_sound(identifier, body, KEY) for _, identifier, body in port.sent)
        notices = [decode(identifier, body) for _, identifier, body in port.sent]
        assert [each.get(Notice.number) for each in notices] == ([0, 1] if medium is used else [])

"""Faults outside a cycle still leave a reason."""

import zlib

from firmware import boot
from firmware.protocols import reasons
from firmware.vital.image import DETECTION_POINT, EVALUATOR
from host_tools.site.encoding import encode_image
from tests.firmware.vital.lone import Lone


def fail():
    raise IndexError


def test_a_duty_that_fails_in_the_safe_state_does_not_lose_the_reason():
    lone = Lone(chores=True).join()
    lone.channel.duty.while_idle = fail
    lone.channel.stop()
    lone.poll()
    assert lone.storage.records["halt"] == bytes([reasons.STOPPED])


def test_a_duty_that_fails_while_it_waits_is_a_software_fault():
    lone = Lone(chores=True)
    lone.channel.duty.while_idle = fail
    lone.poll()
    assert lone.storage.records["halt"] == bytes([reasons.SOFTWARE_FAULT])


def test_an_image_whose_check_is_right_but_whose_tables_are_empty_is_refused():
    tables = {"sections": [], "track_circuits": []}
    lone = Lone(image=encode_image(EVALUATOR, 1, 1, tables))
    assert boot.start(lone).reason == reasons.IMAGE_DAMAGED


def test_a_duty_that_has_failed_is_not_tried_again():
    lone, tries = Lone(chores=True), []
    lone.channel.duty.while_idle = lambda: tries.append(1) or fail()
    lone.poll()
    lone.poll()
    assert len(tries) == 1


def test_an_image_with_a_table_that_lacks_its_row_is_refused():
    lone = Lone(image=encode_image(DETECTION_POINT, 128, 1, {"evaluators": []}))
    assert boot.start(lone).reason == reasons.IMAGE_DAMAGED


def test_an_image_whose_check_is_right_but_whose_last_row_is_cut_short_is_refused():
    body = encode_image(EVALUATOR, 1, 1, {"sections": [(1, 2)]})[:-5]
    lone = Lone(image=body + zlib.crc32(body).to_bytes(4, "little"))
    assert boot.start(lone).reason == reasons.IMAGE_DAMAGED

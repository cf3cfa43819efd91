"""The zone trusts nothing that the desk sends."""

from random import Random

from firmware.protocols import reasons, signaller
from firmware.protocols.signaller import Command
from tests.firmware.zone.lines import fork, start
from tests.scenes import train


def test_any_command_is_answered_and_none_halts_the_zone_or_endangers_a_train():
    out = train("T2", "main", 500, "from-main", direction="falling", driver="reckless")
    scene = start(fork(), train("T1", "line", 100, "to-branch", driver="reckless"), out)
    (line,), rng, answers = scene.desk.lines.values(), Random(7), []
    # Staff's word on where a train is, and orders that give up protection, are another matter.
    actions = sorted(
        set(range(32)) - {signaller.REGISTER, signaller.ORDER_SECTION, signaller.ORDER_ON_SIGHT}
    )
    for _ in range(200):
        values = {}
        for name in ("train", "subject", "offset_mm", "to_mm", "falling", "value"):
            most = (1 << getattr(Command, name).width) - 1
            values[name] = min(rng.choice((0, 1, 2, most, rng.randint(0, 400_000))), most)
        line.ask(answers.append, rng.choice(actions), **values)
    scene.wait_for(lambda: len(answers) == 200, 60)
    assert {reasons.ACCEPTED, reasons.UNKNOWN_COMMAND} <= set(answers) and None not in answers
    assert (scene.observer.halted, scene.broken - {"progress"}) == ({}, set())

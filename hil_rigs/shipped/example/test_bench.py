"""Run with `pytest` in the simulator, or `pytest --rig rig.toml` on the bench."""


def test_a_dead_channel_disturbs_its_sections_until_it_is_restarted(rig):
    railway = rig.start("scenario.toml")
    railway.wait_until(lambda: railway.section("S2") == "clear", within_s=5)

    railway.do("kill", "DP1.B")
    railway.wait_until(lambda: railway.section("S2") != "clear", within_s=0.2)

    railway.do("restart", "DP1")
    railway.wait_until(lambda: railway.section("S2") == "clear", within_s=15)

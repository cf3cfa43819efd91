"""Small sites for the zone's tests, with the siding's settings and railcars of 20 m."""

from hil_rigs.scenario.inline import entry
from tests.scenes import SIDING, Scene, scenario

HEAD = SIDING[: SIDING.index("[[track]]")]
RAILCAR = SIDING[SIDING.index("[[train_type]]") : SIDING.index("[[train]]")] + "two_cabs = true\n"
THREE_UNITS = entry("zone", name="ZC", units=3)


def track(name, start, end, start_joins="buffer", end_joins="buffer"):
    joins = {"start_joins": start_joins, "end_joins": end_joins}
    return entry(
        "track", name=name, start=start, end=end, **joins, speed_km_h=60, gradient_permille=0
    )


def route(name, to, *tracks, direction="rising", **more):
    return entry("route", name=name, tracks=tracks or ["line"], direction=direction, to=to, **more)


def point(name, on, at):
    return entry("detection_point", name=name, track=on, at=at)


def section(name, starts_at=(), ends_at=(), **more):
    return entry("section", name=name, starts_at=starts_at, ends_at=ends_at, **more)


def fleet(trains=2, cars=1):
    kind = RAILCAR.replace("cars = 1", f"cars = {cars}")
    return kind + "".join(entry("train", name=f"T{n + 1}", type="railcar") for n in range(trains))


def plain(*cuts, border=None, units=1, trains=2, cars=1):
    """A line to the last of `cuts`. Sn ends at the nth. Zones W and E meet at `border`."""
    text = HEAD + track("line", 0, cuts[-1]) + fleet(trains, cars)
    for n, at in enumerate(cuts, 1):
        more = {"evaluator": "EW" if at <= border else "EE"} if border else {}
        text += section(f"S{n}", [f"DP{n - 1}"] * (n > 1), [f"DP{n}"] * (n < len(cuts)), **more)
        text += point(f"DP{n}", "line", at) * (n < len(cuts))
    text += route("on", cuts[-1]) + route("back", 0, direction="falling")
    if border:
        return text + "".join(
            entry("zone", name=z, units=units, evaluators=[f"E{z}"]) for z in "WE"
        )
    return text + THREE_UNITS * (units == 3)


def fork(trains=2):
    """P1 at 300 m leads to `main` or `branch`. S2 is over it, from 280 to 340 m."""
    text = HEAD + fleet(trains) + entry("turnout", name="P1", fouling_m=30, throw_s=2)
    text += track("line", 0, 300, end_joins="P1.toe")
    text += track("main", 300, 700, "P1.normal") + track("branch", 300, 700, "P1.reverse")
    text += point("DP1", "line", 280) + point("DP2", "main", 340) + point("DP3", "branch", 340)
    text += section("S1", [], ["DP1"]) + section("S2", ["DP1"], ["DP2", "DP3"])
    text += section("S3", ["DP2"]) + section("S4", ["DP3"])
    for road in ("main", "branch"):
        text += route(f"to-{road}", 700, "line", road)
        text += route(f"from-{road}", 0, road, "line", direction="falling")
    return text


def turnouts(*names):
    return "".join(entry("turnout", name=name, fouling_m=20, throw_s=2) for name in names)


def loop(trains=2):
    """`main` and `loop` run from P1 at 200 m to P2 at 400 m. S2 and S5 are over the points."""
    text = HEAD + fleet(trains) + turnouts("P1", "P2")
    text += track("line", 0, 200, end_joins="P1.toe") + track("end", 400, 600, "P2.toe")
    text += point("D1", "line", 190) + point("D2", "end", 410)
    for road, way, name in (("main", "normal", "S3"), ("loop", "reverse", "S4")):
        text += track(road, 200, 400, f"P1.{way}", f"P2.{way}")
        text += point(f"{road}-in", road, 230) + point(f"{road}-out", road, 370)
        text += section(name, [f"{road}-in"], [f"{road}-out"])
        text += route(f"by-{road}", 600, "line", road, "end")
        text += route(f"into-{road}", 370, "line", road)
        text += route(f"back-by-{road}", 0, "end", road, "line", direction="falling")
    text += section("S1", [], ["D1"]) + section("S2", ["D1"], ["main-in", "loop-in"])
    return text + section("S5", ["main-out", "loop-out"], ["D2"]) + section("S6", ["D2"])


def crossover():
    """From P1 at 300 m on the up line to P2 at 360 m on the down. Each guards the other's flank."""
    text = HEAD + fleet() + turnouts("P1", "P2")
    text += track("up", 0, 300, end_joins="P1.toe") + track("up-2", 300, 700, "P1.normal")
    text += track("down", 0, 360, end_joins="P2.normal") + track("down-2", 360, 700, "P2.toe")
    text += track("link", 300, 360, "P1.reverse", "P2.reverse") + point("L", "link", 330)
    text += point("U1", "up", 280) + point("U2", "up-2", 330)
    text += point("D1", "down", 330) + point("D2", "down-2", 380)
    text += section("SU1", [], ["U1"]) + section("SP1", ["U1"], ["U2", "L"])
    text += section("SD1", [], ["D1"]) + section("SP2", ["D1", "L"], ["D2"])
    text += section("SU2", ["U2"]) + section("SD2", ["D2"])
    text += route("up", 700, "up", "up-2") + route("down", 700, "down", "down-2")
    return text + route("across", 700, "up", "link", "down-2")


def diamond():
    return HEAD + fleet() + entry("crossing", name="X", fouling_m=25) + two_roads()


def slip_site(**keys):
    slip = entry("slip", name="X", fouling_m=25, throw_s=2, speed_km_h=40, **keys)
    return HEAD + fleet() + slip + two_roads()


def two_roads():
    """They meet at X, at 150 m."""
    text = ""
    for road in "ab":
        text += track(f"{road}1", 0, 150, end_joins=f"X.{road}1") + point(
            f"D{road}1", f"{road}1", 120
        )
        text += track(f"{road}2", 150, 300, f"X.{road}2") + point(f"D{road}2", f"{road}2", 180)
        text += section(f"S{road}1", [], [f"D{road}1"]) + section(f"S{road}2", [f"D{road}2"])
    return text + section("SX", ["Da1", "Db1"], ["Da2", "Db2"])


def start(site, *trains, wait=4, **keys):
    scene = Scene(scenario(site, *trains, **keys))
    scene.wait(wait)
    return scene


def front_m(scene, name):
    on, offset_m = scene.trains[name].place
    return on.start_m + offset_m


def authority(scene, name):
    return scene.said("authority", name)[-1]


def status(scene, name):
    return scene.desk.status(scene.scenario.site.trains[name])


def braked(scene):
    """On the move."""
    return [text for text in scene.said("brake") if " km/h" in text and "released" not in text]

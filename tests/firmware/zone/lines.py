"""Small sites for the zone's tests, with the siding's settings and railcars of 20 m."""

from hil_rigs.budgets.reference import entry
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

"""The pytest plugin: the `rig` fixture and its options. docs/benches.md describes it.

Every pytest run loads this module, so it imports the rest only when a test asks for a rig.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hil_rigs.fixture import RigFixture

DEADLINE_S = 300
_FIXTURE: pytest.StashKey["RigFixture"] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vitalrail")
    group.addoption("--rig", default="sim", help="sim, host, qemu, or a rig file")
    group.addoption("--rig-logs", default="runs", help="where the logs of failed tests are kept")
    group.addoption("--rig-time-scale", type=float, help="slows a real-time rig: 0.5 is half speed")


def pytest_report_header(config: pytest.Config) -> str | None:
    return None if config.getoption("rig") == "sim" else f"vitalrail rig: {config.getoption('rig')}"


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Gives a deadline to each rig test that has none from its user."""
    if not config.pluginmanager.hasplugin("timeout"):
        return
    if config.getoption("timeout") is None and not config.getini("timeout"):
        for item in items:
            if "rig" in getattr(item, "fixturenames", ()):
                item.add_marker(pytest.mark.timeout(DEADLINE_S))


@pytest.fixture
def rig(request: pytest.FixtureRequest) -> Iterator["RigFixture"]:
    """Starts scenarios on the rig that `--rig` names, and checks their health afterwards."""
    from hil_rigs.fixture import RigFixture

    config = request.config
    here = config.invocation_params.dir
    name: str = config.getoption("rig")
    fixture = RigFixture(
        str(here / name) if (here / name).is_file() else name,
        config.getoption("rig_time_scale"),
        request.path.parent,
        Path(here, config.getoption("rig_logs")),
        request.node.name,
    )
    request.node.stash[_FIXTURE] = fixture
    yield fixture
    fixture.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Here and not in the fixture's teardown, so that bad health fails the test itself."""
    fixture = item.stash.get(_FIXTURE, None)
    if fixture is None:
        return (yield)
    from host_tools.errors import InputError, RigError

    try:
        try:
            yield
        except AssertionError:
            fixture.check_rig()
            raise
        if troubles := fixture.health():
            pytest.fail("\n".join(["the health check failed:", *troubles]), pytrace=False)
        fixture.passed = True
    except (InputError, RigError) as error:
        kind = "rig" if isinstance(error, RigError) else "input"
        item.user_properties.append(("vitalrail_error", kind))
        raise pytest.fail.Exception(f"{kind} error: {error}", pytrace=False) from None
    finally:
        fixture.stop()
        item.user_properties.extend(fixture.properties)
        if not fixture.passed:
            item.add_report_section("call", "vitalrail", fixture.story())
    return None

"""A pytest plugin that lists every case, with its markers, before any is deselected."""

import json
from collections.abc import Generator
from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--list-cases-in", help="a file for the list, as JSON")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> Generator[None, None, None]:
    every = list(items)
    yield  # so that a conftest has added its markers
    cases = {
        item.nodeid: ([mark.name for mark in item.iter_markers()], list(item.keywords))
        for item in every
    }
    listing = {"options": config.getini("addopts"), "cases": cases}
    Path(config.getoption("list_cases_in")).write_text(json.dumps(listing))

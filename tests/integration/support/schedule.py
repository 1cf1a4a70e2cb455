"""A plugin of pytest that says which database a suite runs on, and shares tests among workers."""

import gc
import os
from pathlib import Path

import pytest

# "sqlite", "postgresql", or "both", which runs the suites of postgresql-suites.txt once on each.
DATABASE = os.environ.get("CAIRN_DATABASE", "sqlite")
TWICE = (Path(__file__).parents[1] / "postgresql-suites.txt").read_text().splitlines()
ENGINES = ["sqlite", "postgresql"]
# Each test in these suites waits for up to a minute, so they run side by side.
WAITING = ["lost_standby", "sealing", "auto_renewal"]
# The longest suites start first, so that none is left to finish alone.
FIRST = WAITING + "console admin guides real_clients faults forwarding validation proofs".split()
FIRST += "nodes upstream evidence vantage sso stateless_nodes policy package withholding".split()


def suite_of(node):
    return node.path.stem.removeprefix("test_")


def pytest_generate_tests(metafunc):
    if DATABASE == "both" and suite_of(metafunc.definition) in TWICE:
        metafunc.parametrize("default_engine", ENGINES, indirect=True, scope="module")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Any other suite stays on one worker, so that its fixtures are made once."""
    for item in items:
        if suite_of(item) not in WAITING:
            engine = getattr(getattr(item, "callspec", None), "params", {}).get("default_engine")
            item.add_marker(pytest.mark.xdist_group(f"{suite_of(item)}-{engine or 'once'}"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_finish(session):
    session.items.sort(key=lambda item: [*FIRST, suite_of(item)].index(suite_of(item)))
    gc.freeze()  # The collector would otherwise go through every module and test, over and over.

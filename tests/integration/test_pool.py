"""`database.max_connections` bounds all of a node's connections to PostgreSQL."""

import pytest
from support.backends import Backends
from support.load import Load
from support.tools import CAIRN, run


@pytest.mark.parametrize("pool", [2, 5])
def test_a_loaded_node_stays_within_its_pool(make_ca, postgres, pool):
    url = postgres.create()
    with Backends(postgres, url) as backends:
        ca = make_ca(database={"url": url, "max_connections": pool}, admin={})
        with Load(ca, clients=16) as load:
            # What operators and monitors ask for comes out of the same pool.
            for _ in range(5):
                load.progress(16)
                assert [ca.get(path).status for path in ("/readyz", "/metrics")] == [200, 200]
                assert ca.admin.search("certificates") and ca.admin.ok("GET", "overview")
                assert "is whole" in ca.admin.cli("audit", "verify").stdout
    assert 0 < backends.most() <= pool
    # A client waits for a connection, and is not turned away.
    assert [answer.text for answer in load.refusals] == []


@pytest.mark.parametrize("value", [1, 0, -1, 2.5, "8", True, 10**12])
def test_a_bad_value_is_refused(make_ca, postgres, value):
    ca = make_ca(start=False, database={"url": postgres.url("postgres"), "max_connections": value})
    line = ca.config.read_text().partition("max_connections =")[0].count("\n") + 1
    error = run(CAIRN, "serve", "--config", ca.config, status=1).stderr
    assert (
        f"config.toml:{line}: database.max_connections: must be a whole number from 2 to " in error
    )

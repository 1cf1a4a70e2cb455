"""The admin API, and `cairn admin`."""

import hashlib
import json
import stat

import jsonschema
import pytest
from support.acme import order_for, revocation
from support.admin import Admin
from support.delegation import delegate, template
from support.star import start
from support.keys import Key, load
from support.tools import CAIRN, b64, free_port, run


@pytest.fixture
def ca(make_ca):
    return make_ca(admin={}, profiles={"short": {"lifetime": "1d"}})


def serial(chain):
    return f"{load(chain).serial_number:x}"


def test_it_exists_only_where_it_is_configured(make_ca):
    plain = make_ca()
    plain.refuses(lambda: plain.get("/admin/accounts"), "malformed", "no such resource", 404)
    port = free_port()
    apart = make_ca(admin={"listen": f"127.0.0.1:{port}"})
    apart.admin.refused("GET", "accounts", "no such resource", 404)
    assert apart.admin.ok("GET", f"https://localhost:{port}/admin/accounts") == {"items": [], "next": None}
    assert apart.get(f"https://localhost:{port}/acme/directory").status == 404
    assert "initial" in apart.admin.cli("token", "list").stdout


def test_tokens(ca):
    assert stat.S_IMODE((ca.data / "admin-token").stat().st_mode) == 0o600
    for wrong in ("", ca.admin.token[:-1], ca.admin.token + "x", hashlib.sha256(ca.admin.token.encode()).hexdigest()):
        assert Admin(ca, wrong).refused("GET", "nothing", "bearer token", 401, "unauthorized").headers["WWW-Authenticate"] == "Bearer"
    viewer = Admin(ca, ca.admin.ok("POST", "tokens", status=201, name="viewer", role="read-only")["token"])
    assert [token["name"] for token in viewer.search("tokens")] == ["initial", "viewer"]
    assert all(token not in str(ca.dump()) + ca.log for token in (viewer.token, ca.admin.token))
    ca.admin.refused("POST", "tokens", '"name": "viewer" is taken', 409, name="viewer", role="admin")
    for name, holder in (("viewer", viewer), ("initial", ca.admin)):
        ca.admin.ok("DELETE", "token/" + name, status=204)
        ca.restart()
        holder.refused("GET", "tokens", "revoked", 401, "unauthorized")
    (ca.data / "admin-token").unlink()
    ca.restart()
    ca.admin.ok("GET", "tokens")


def test_the_openapi_document_matches_every_route_and_command(ca, account):
    ca.restart(server={"delegation_enabled": True})
    document = ca.admin.ok("GET", "openapi.json")
    viewer = Admin(ca, ca.admin.ok("POST", "tokens", status=201, name="viewer", role="read-only")["token"])
    covered, ports = 0, iter(range(1, 1024))
    for path, methods in document["paths"].items():
        for method in methods:
            for through_cli in (False, True):
                owner = ca.account()
                order = owner.order("a.test")
                chain = owner.issue("a.test") if "certificate" in path else None
                name = f"n{covered}{int(through_cli)}"
                ca.admin.ok("POST", "tokens", status=201, name=name + owner.id[-8:], role="admin")
                values = {"id": order.url[-32:] if "order" in path else owner.id, "serial": chain and serial(chain), "name": name + owner.id[-8:],
                          "kid": ca.admin.ok("POST", "eab", status=201)["kid"], "issuer": "default"}
                if "delegations" in path:
                    values["id"] = delegate(owner, template("a.test"))["id"]
                if "waiver" in path:
                    values["name"] = ca.admin.ok("POST", "waivers", 201, name="w.test")["name"]
                if path.startswith("/admin/vantage-point") and "{" in path:
                    values["name"] = ca.admin.ok("POST", "vantage-points", 201, name=f"{name}-{method}", address=f"127.0.0.1:{next(ports)}")["name"]
                if "device" in path:
                    values["device"] = ca.admin.ok("PUT", "device/box")["identifier"]
                    (ca.folder / "devices.csv").write_text("Serial\nbox\n")
                if path.startswith("/admin/profile/"):
                    values["name"] = "default"
                if path.startswith("/admin/sessions/"):
                    ca.sql("INSERT INTO admin_sessions VALUES (?, ?, ?, 's', '[]', '', 0, 9999999999)", *[values["name"]] * 3)
                if path.endswith("restore"):
                    ca.admin.ok("POST", "identities/cut-off", identity=name)
                if path.endswith("cancel"):
                    values["id"] = start(owner, lifetime=3600, duration=86400).id
                target = path.format(**values)[len("/admin/"):]
                operation = methods[method]
                fields = {
                    "grants-set": {"profile_grants": ["short"]}, "limits-set": {"rate_limits": {"orders_per_account": "1/1h"}},
                    "token-create": {"name": name, "role": "admin"}, "cert-revoke-all": {"account": owner.id}, "cert-renew": {"account": owner.id},
                    "waiver-create": {"name": "w.test"}, "delegation-create": {"account": owner.id, "csr_template": template("a.test")},
                    "device-import": {} if through_cli else {"content": "U2VyaWFsCmJveAo="},
                    "explain": {"account": owner.id, "names": ["a.test"]}, "vantage-create": {"name": name, "address": f"127.0.0.1:{next(ports)}"},
                    "identity-cut-off": {"identity": name}, "identity-restore": {"identity": name},
                }.get(operation["operationId"], {})
                if through_cli:
                    words = operation["x-command"].split()[2:] + [values[each["name"]] for each in operation.get("parameters", []) if each["in"] == "path"]
                    words += [ca.folder / "devices.csv"] if "import" in words else []
                    for field, value in fields.items():
                        text = value if isinstance(value, str) else value[0] if isinstance(value, list) else json.dumps(value) if field == "csr_template" else "=".join(*value.items())
                        words += ["--" + field.replace("_", "-"), text]
                    assert bool(ca.admin.cli(*words).stdout) == (method != "delete" or "vantage" in path)
                    covered += 1
                    continue
                Admin(ca, "wrong").refused(method.upper(), target, "bearer token", 401, "unauthorized", **fields)
                if method != "get" and target != "explain":
                    viewer.refused(method.upper(), target, "read-only", 403, "unauthorized", **fields)
                answer = ca.admin.call(method.upper(), target, **fields)
                content = operation["responses"][str(answer.status)].get("content")
                if content:
                    schema = {**content[answer.headers["Content-Type"]]["schema"], "components": document["components"]}
                    jsonschema.validate(answer.json or json.loads(answer.text.splitlines()[0]), schema)
        for method in sorted({"get", "post", "put", "delete"} - set(methods)):
            assert set(ca.admin.refused(method.upper(), target, "takes", 405).headers["Allow"].lower().split(", ")) == set(methods)
    assert covered == sum(map(len, document["paths"].values())) > 20


def test_bad_input_names_the_field_and_changes_nothing(ca, account):
    grants, limits = (f"account/{account.id}/{name}" for name in ("profile-grants", "rate-limits"))
    ca.admin.ok("POST", "eab", status=201, kid="taken")
    for method, path, fields, detail in [
        ("PUT", grants, {}, '"profile_grants" is missing'), ("PUT", grants, {"profile_grants": "a"}, '"profile_grants" must be an array'),
        ("PUT", grants, {"profile_grants": [1]}, '"profile_grants" must hold only strings'),
        ("PUT", grants, {"profile_grants": ["a b"]}, '"profile_grants": a name has'), ("PUT", grants, {"body": "{"}, "not JSON"),
        ("PUT", grants, {"profile_grant": []}, 'the nearest known field is "profile_grants"'),
        ("PUT", limits, {"rate_limits": {"orders": "1/1h"}}, '"rate_limits": "orders" is not one of'),
        ("PUT", limits, {"rate_limits": {"orders_per_account": "many"}}, '"rate_limits": "many" is not a rate'),
        ("POST", "eab", {"kid": "a b"}, '"kid"'), ("POST", "eab", {"kid": ""}, '"kid"'), ("POST", "eab", {"hmac_key_b64u": "AAAA"}, '"hmac_key_b64u"'),
        ("POST", "eab", {"hmac_key_b64u": "!" * 40}, '"hmac_key_b64u": it is not base64'), ("POST", "eab", {"multi_use": "yes"}, '"multi_use"'),
        ("POST", "eab", {"expires": "2001-01-01T00:00:00Z"}, '"expires" is in the past'), ("POST", "eab", {"allowed_names": ["a_b"]}, '"allowed_names"'),
        ("POST", "eab", {"allowed_names": []}, '"allowed_names" is empty'), ("POST", "tokens", {"name": "x", "role": "root"}, '"role"'),
        ("POST", "revocations", {}, 'say which certificates'), ("POST", "revocations", {"key_hash": "ab"}, '"key_hash"'),
        ("POST", "revocations?confirm=1", {"account": account.id}, "not in the query"),
        ("POST", "revocations", {"account": account.id, "reason": "hold"}, '"reason"'),
        *(("GET", "certificates", {name: value}, f'"{name}"') for name, value in [
            ("limit", 0), ("limit", "x"), ("cursor", "x"), ("status", "good"), ("serial", "xyz"), ("name", "a b"), ("key_algorithm", "dsa"),
            ("expires_before", "soon"), ("account", "\0"), ("account", b"\xff"), ("nmae", "a")]),
    ]:
        ca.admin.refused(method, path, detail, **fields)
    ca.admin.refused("POST", "eab", '"kid"', 409, kid="taken")
    for path in ("account/none", "account/none/profile-grants", "order/none", "certificate/00", "eab/none", "eab/%00"):
        ca.admin.refused("GET", path, "there is no such", 404)


def test_search(ca):
    first, second = ca.account(contact=["mailto:Ops_1@example.com"]), ca.account(Key("ed25519"), contact=["mailto:opsx1@example.com"])
    a, b, c = map(serial, chains := [
        first.issue("a.test", "b.test"), first.issue("b.test", profile="short"), second.issue_by_proof("pk-01", Key("ml-kem-768"), "c.test")])
    first.ok("revoke-cert", revocation(chains[0]))
    failed = second.order("a.test")
    second.respond(second.challenge(failed))

    def found(path, field, **filters):
        return [item[field] for item in ca.admin.search(path, limit=1, **filters)]

    soon = load(chains[1]).not_valid_after.isoformat() + "Z"
    for filters, expected in [
        ({"name": "B.test."}, [b, a]), ({"name": "b.test", "status": "valid"}, [b]), ({"serial": a.upper(), "name": "a.test"}, [a]),
        ({"serial": a, "name": "c.test"}, []), ({"account": first.id}, [b, a]), ({"status": "revoked"}, [a]), ({"status": "expired"}, []),
        ({"key_algorithm": "ml-kem-768"}, [c]), ({"profile": "short"}, [b]), ({"expires_before": soon}, []),
        ({"expires_after": soon, "account": second.id}, [c]), ({"expires_after": soon, "profile": "default"}, [c, a]), ({"cursor": "0.' OR 1=1 --"}, []),
    ]:
        assert found("certificates", "serial", **filters) == expected, filters
    assert found("orders", "status", name="a.test") == ["invalid", "valid"] and found("orders", "id", status="invalid") == [failed.url[-32:]]
    assert found("orders", "names", serial=b) == [["b.test"]] and found("orders", "proof", key_algorithm="ml-kem-768", account=second.id) == ["pk-01"]
    for filters, expected in [({}, [second, first]), ({"name": "c.test"}, [second]), ({"serial": a}, [first]), ({"contact": "ops_"}, [first]),
                              ({"key_algorithm": "ed25519"}, [second]), ({"status": "deactivated"}, [])]:
        assert found("accounts", "url", **filters) == [each.url for each in expected], filters

    assert ca.admin.ok("GET", "certificate/" + a)["pem"] in chains[0]
    challenge = ca.admin.ok("GET", "order/" + failed.url[-32:])["authorizations"][0]["challenges"][0]
    assert challenge["address"] == f"127.0.0.1:{ca.http_port}" and "status 404" in challenge["error"]["detail"]
    assert ca.admin.cli("cert", "list", "--expires-before", "+2d").stdout.splitlines()[1].split()[:2] == [b, "valid"]


def test_a_search_is_bounded_and_loses_nothing(ca):
    ca.settle()
    ca.sql("WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n WHERE i < 9000) "
           "INSERT INTO audit SELECT i, 0, 'filler', 'x', 'y', '{}', '' FROM n")
    page = ca.admin.ok("GET", "audit", event="token")
    assert page["items"] == [] and page["next"]
    assert [item["subject"] for item in json.loads(ca.admin.cli("audit", "list", "--event", "token", "--json").stdout)["items"]] == ["initial"]


def test_deactivating_an_account(ca, account):
    assert ca.admin.ok("POST", f"account/{account.id}/deactivate")["status"] == "deactivated"
    account.refused("new-order", order_for("a.test"), "unauthorized", "deactivated", 401)
    assert ca.audit("account.deactivated")[0]["actor"] == "admin:initial"


def test_revoking(ca, account):
    key, other = Key(), ca.account()
    one, two, shared = account.issue("a.test"), account.issue("a.test"), other.issue("b.test", key=key)
    path = f"certificate/{serial(one)}/revoke"
    assert ca.admin.ok("POST", path, dry_run=True)["status"] == "valid"
    assert ca.admin.ok("POST", path, reason="superseded")["reason"] == "superseded"
    ca.admin.refused("POST", path, "was revoked", kind="alreadyRevoked")

    before = ca.dump()
    plan = ca.admin.ok("POST", "revocations", account=account.id)
    assert (plan["dry_run"], plan["serials"]) == (True, [serial(two)]) and ca.dump() == before
    ca.admin.refused("POST", "revocations", '"confirm"', 409, account=account.id, reason="superseded", confirm=plan["confirm"])
    three = account.issue("a.test", key=key)
    ca.admin.refused("POST", "revocations", '"confirm"', 409, account=account.id, confirm=plan["confirm"])

    for sweep, left in [({"key_hash": hashlib.sha256(key.spki).hexdigest(), "reason": "keyCompromise"}, [None, 1, 1]), ({"account": account.id}, [0, 1, 1])]:
        ca.admin.ok("POST", "revocations", confirm=ca.admin.ok("POST", "revocations", **sweep)["confirm"], **sweep)
        assert [ca.revocation_of(chain) for chain in (two, three, shared)] == left
    account.refused(account.order("a.test").finalize, {"csr": b64(key.csr(["a.test"]))}, "badCSR", "compromised")


def test_the_command_from_another_machine(ca, tmp_path):
    remote = [CAIRN, "admin", "account", "list", "--url", ca.base, "--ca-file", ca.root]
    assert run(*remote, env={"CAIRN_ADMIN_TOKEN": ca.admin.token}).stdout.startswith("ID")
    assert "bearer token" in run(*remote, env={"CAIRN_ADMIN_TOKEN": "wrong"}, status=3).stderr
    assert "give the token" in run(*remote, status=2).stderr


def test_an_old_file_does_not_bring_a_revoked_token_back(ca):
    old, path = ca.admin, ca.data / "admin-token"
    old.ok("DELETE", "token/initial", 204)
    path.unlink()
    ca.restart()
    path.write_text(old.token)
    ca.restart()
    old.refused("GET", "accounts", "revoked", 401, "unauthorized")


def test_nothing_doubtful_is_passed_over(ca):
    account = ca.account()
    account.issue("a.test")
    (record,) = ca.admin.search("certificates", account=account.url)
    ca.admin.refused("POST", f"certificate/{record['serial']}/revoke", '"dry_run" is null', dry_run=None)
    ca.admin.refused("GET", "certificates", "neither an account's id nor its URL", account="x")
    assert "Nothing has changed" in ca.admin.cli("cert", "revoke", record["serial"], "--dry-run").stdout

"""The console, in Chromium."""

import base64
import json
import os
import re
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from selenium.webdriver.common.keys import Keys
from support.acme import revocation
from support.browser import DESK, PHONE, Browser, Console
from support.clients import caddy, served, shell
from support.delegation import delegate, template
from support.keys import Key, load
from support.responders import CHALLENGES
from support.star import start
from support.tools import b64, eventually, free_port

MARKUP = "<img/src=x/onerror=alert(1)><b>bold</b>"
LISTS = ["", "certificates", "orders", "accounts", "bindings", "delegations", "audit", "refusals", "profiles", "issuers", "blocked", "tokens"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("chromium")) as made:
        yield made


@pytest.fixture
def ca(make_ca):
    return make_ca(admin={}, server={"delegation_enabled": True}, profiles={"internal": {"require_account_grant": True}})


@pytest.fixture
def console(browser, ca):
    yield Console(browser, ca).sign_in()
    assert browser.complaints() == []  # Which is where a breach of the security policy shows.


def serial(chain):
    return f"{load(chain).serial_number:x}"


@pytest.fixture
def records(ca):
    """Something of each kind, and the page of each."""
    account = ca.account(contact=["mailto:ops@example.com"])
    failed = account.order("down.test", "other.test")
    account.respond(account.challenge(failed))
    chain = account.issue("www.test", "a-rather-long-name-for-a-host.in-a-department.of-some-company.test")
    account.issue_by_proof("pk-01", Key("ml-kem-768"), "kem.test")
    account.ok("revoke-cert", revocation(account.issue("old.test"), reason=4))
    renewing = start(account, "star.test", lifetime=3600, duration=86400)
    delegation = delegate(account, template("video.test"))
    ca.admin.ok("POST", "eab", 201, allowed_names=["*.team.test"])
    pages = {"certificate": f"certificates/{serial(chain)}", "order": f"orders/{failed.url[-32:]}", "renewing": f"orders/{renewing.id}",
             "account": f"accounts/{account.id}", "delegation": f"delegations/{delegation['id']}", "profile": "profiles/internal",
             **{page or "overview": page for page in LISTS}}
    return SimpleNamespace(account=account, chain=chain, pages=pages)


def test_its_files_are_served_under_a_strict_policy(ca, make_ca):
    for name in ("", "main.js", "style.css"):
        headers = ca.get("/admin/ui/" + name).headers
        policy = dict(rule.split(" ", 1) for rule in headers["Content-Security-Policy"].split("; "))
        assert set(policy.values()) == {"'none'", "'self'", "'script'"} and policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert headers["X-Content-Type-Options"] == "nosniff"
    assert ca.get("/admin/ui").headers["Location"] == "ui/"
    for name in ("../../cairn.db", "tsconfig.json", "x"):
        ca.refuses(lambda: ca.get("/admin/ui/" + name), "malformed", "no such page", 404)
    ca.refuses(lambda: ca.request("POST", "/admin/ui/", b""), "malformed", "GET", 405)
    assert make_ca().get("/admin/ui/").status == 404


def test_it_moves_with_the_admin_listener(browser, make_ca):
    port = free_port()
    ca = make_ca(admin={"listen": f"127.0.0.1:{port}"})
    assert ca.get("/admin/ui/").status == 404 and f"Console:    https://localhost:{port}/admin/ui/" in ca.log
    assert Console(browser, ca, f"https://localhost:{port}").sign_in().texts("h1") == ["Overview"]


def test_signing_in_and_out(browser, ca):
    console = Console(browser, ca)
    assert console.sign_in("wrong").texts("[role=alert]") == ["That token is wrong, or has been revoked."]
    assert console.sign_in("é").texts("[role=alert]") == ["A token has only printable ASCII, and no spaces."]
    assert console.sign_in(ca.admin.ok("POST", "tokens", 201, name="second", role="admin")["token"]).texts("h1") == ["Overview"]
    assert browser.js("return [document.cookie, localStorage.length]") == ["", 0]
    ca.admin.ok("DELETE", "token/second", 204)
    assert console.click("Orders").texts("h1") == ["Sign in"]
    assert console.fill(token=ca.admin.token).click("Sign in").texts("h1") == ["Orders"]
    assert console.click("Sign out").open().texts("h1") == ["Sign in"]


def test_empty_and_error_states(console, ca):
    for page, words in zip(LISTS, ["no live certificates", "this server's own", "No order matches", "No account matches",
                                   "no binding keys", "no delegations", "certificate.issued", "No recent refusal", "every account", "1, issuing",
                                   "No blocked key", "initial"]):
        assert words in console.open(page).text
    for page in ("nothing", "certificates/1234", "orders/x", "accounts/x", "delegations/x", "audit/x", "orders/%zz"):
        assert console.open(page).texts("h1") == ["Not found"], page
    assert "hexadecimal" in console.open("certificates?key_hash=x").texts("[role=alert]")[0]
    ca.stop()
    assert console.click("Orders").texts("[role=alert]") == ["The server cannot be reached."]
    ca.start()
    assert "No order matches" in console.click("Try again").text


def test_the_overview(records, console, ca):
    ca.restart(profiles={"default": {"lifetime": "3d"}})
    for name in ("renewed.test", "forgotten.test", "renewed.test"):
        records.account.issue(name)
    assert console.open().rows() == []  # Short lives alone make no certificate overdue.
    ca.admin.ok("POST", "renewals", expires_before=time.strftime("%FT%TZ", time.gmtime(time.time() + 4 * 86400)), by="2020-01-01T00:00:00Z")
    console.open()
    assert console.texts(".figures strong") == ["6", "17%", "7", "1", "1"]
    assert console.texts(".bars > span") == ["p256", "83% · 5", "ml-kem-768", "17% · 1", "default p256", "10 years left"]
    assert [row[:2] for row in console.rows()] == [["forgotten.test", "3 days"], ["renewed.test", "3 days"]]
    heights = console.browser.js("return [...document.querySelector('.columns').lastChild.children].map(e => e.getBoundingClientRect().height)")
    assert heights[0] == pytest.approx(7 * heights[1], rel=0.02)
    assert [row[0] for row in console.click("ml-kem-768").rows()] == ["kem.test"]


def test_a_certificate_is_found_downloaded_and_revoked(records, console, ca):
    console.open("certificates").fill(name="WWW.test").click("Search")
    (row,) = console.rows()
    facts = console.click(row[0]).facts()
    assert facts["Serial"] == serial(records.chain) and facts["Issuer"] == load(records.chain).issuer.rfc4514_string()
    assert (facts["Key usage"], facts["Extended key usage"]) == ("digitalSignature", "serverAuth, clientAuth")
    console.click("Download with chain")
    saved = console.browser.downloads / f"{serial(records.chain)}-chain.pem"
    eventually(lambda: saved.exists() and saved.read_text() == records.chain)
    console.click("Revoke…").click("Go back")
    assert ca.revocation_of(records.chain) is None
    console.click("Revoke…").fill(reason="superseded").click("Revoke")
    assert ca.revocation_of(records.chain) == 4 and console.facts()["Status"] == "revoked" and "Revoke…" not in console.texts("button")
    assert [row[1] for row in console.click("In the audit log").rows()] == ["certificate.revoked", "certificate.issued"]
    assert len(console.fill(subject=serial(records.chain).upper()).click("Search").rows()) == 2


def test_long_lists_come_in_pages(console, ca):
    made = [ca.account().id for _ in range(60)]
    assert len(console.open("accounts").rows()) == 50
    assert [row[0] for row in console.click("Show more").rows()] == ["…" + each[-8:] for each in sorted(made, reverse=True)]  # An id starts with its time.
    assert "Show more" not in console.texts("button")


def test_an_order_says_why_it_failed(records, console, ca):
    console.open("orders").fill(status="invalid").click("Search").click("down.test, other.test")
    assert f"cannot connect to 127.0.0.1:{ca.http_port}: connection refused" in console.texts("section.bad")[0]
    assert console.rows()[0][:4] == ["http-01", "invalid", "1", f"127.0.0.1:{ca.http_port}"]
    assert console.rows()[1][:2] == ["dns-01", "not tried"]
    ready = records.account.ready("ready.test")
    records.account.post(ready.finalize, {"csr": b64(Key().csr(["another.test"]))})
    assert 'only in the CSR: dns "another.test"' in console.open(f"orders/{ready.url[-32:]}").texts("section.bad")[0]
    records.account.finalize(ready, Key().csr(["ready.test"]))
    assert console.open(f"orders/{ready.url[-32:]}").texts("section.bad") == []
    console.open(records.pages["renewing"]).click("Stop renewals…").click("Stop renewals")
    assert console.facts()["Status"] == "canceled"


def test_accounts_and_their_grants(records, console, ca):
    console.open("accounts").fill(contact="ops@").click("Search").click("…" + records.account.id[-8:])
    ca.admin.cli("grants", "set", records.account.url, "--profile-grants", "meanwhile")
    console.click("Change grants…").fill(**{"grant:internal": True}).click("Change grants")
    assert sorted(console.facts()["Grants"].split(", ")) == ["internal", "meanwhile"]
    records.account.issue("granted.test", profile="internal")
    console.click("Deactivate…").click("Deactivate")
    assert console.facts()["Status"] == "deactivated" and ca.sql("SELECT status FROM accounts") == [("deactivated",)]


def test_a_binding_key_is_shown_once_with_lines_that_work(console, ca, tmp_path):
    ca.restart(server={"external_account_required": True})
    console.open("bindings").click("Create a key…").fill(names="a..test", multi_use=True).click("Create a key")
    assert "allowed_names" in console.texts("dialog [role=alert]")[0] and ca.admin.search("eab") == []
    console.fill(names="*.test").click("Create a key")
    kid, secret = console.facts()["Key id"], console.facts()["Secret"]
    lines = {client: text.replace("host.example.com", "host.test") for client, text in zip(console.texts("h3"), console.texts("pre"))}
    assert list(lines) == ["certbot", "lego", "Caddy", "cert-manager", "cairn"]
    for client in ("certbot", "lego", "cairn"):
        shell(ca, tmp_path, lines[client])
    with caddy(ca, tmp_path, lines["Caddy"] + "\nhost.test {\nrespond hello\n}\n"):
        served(ca, "host.test")
    assert ca.issued() == 4
    # No cluster is at hand, so this is checked as far as what kubectl would be given.
    given = shell(ca, tmp_path, 'kubectl() { [ "$1" = apply ] && cat || echo "# $*"; }\n' + lines["cert-manager"]).stdout
    issuer = yaml.safe_load(given)["spec"]["acme"]
    assert (issuer["server"], issuer["externalAccountBinding"]["keyID"]) == (ca.directory, kid)
    assert base64.b64decode(issuer["caBundle"]) == ca.root.read_bytes() and f"secret={secret}\n" in given
    console.click("I have saved it")
    assert secret not in console.driver.page_source and console.rows()[0][:3] == [kid, "usable", "4 of any number"]
    assert "no binding keys" in console.click("Delete…").click("Delete").text


def test_a_dialog_stays_while_its_request_is_under_way(console, ca):
    console.open("bindings").click("Create a key…")
    ca.process.send_signal(signal.SIGSTOP)
    try:
        console.driver.switch_to.active_element.send_keys(Keys.ENTER, Keys.ENTER, Keys.ESCAPE)
        assert console.texts("dialog button:disabled") == ["Go back"]
    finally:
        ca.process.send_signal(signal.SIGCONT)
    assert "Secret" in console.settle().facts() and len(ca.admin.search("eab")) == 1


def test_delegations(console, ca, account):
    console.open("delegations").click("Delegate…").fill(account=account.id, template="{").click("Delegate")
    assert "The template is not JSON" in console.texts("dialog [role=alert]")[0]
    console.click("Go back").click("Delegate…").fill(account=account.url).click("Delegate")
    assert console.texts("h1") == ["Delegation of video.example.com"]
    console.click("Change…").fill(cnames="video.example.com.=cdn.example.").click("Change")
    assert ca.admin.search("delegations")[0]["cname_map"] == {"video.example.com.": "cdn.example."}
    assert "no delegations" in console.click("Withdraw…").click("Withdraw").text


def test_a_read_only_token_sees_no_actions(records, console, ca):
    def actions():
        return {text for page in records.pages.values() for text in console.open(page).texts("main button")} - {"Search", "Download", "Download with chain", "Chain", "Root", "Export as CSV", "Try it"}

    assert len(actions()) == 11
    console.click("Sign out").sign_in(ca.admin.ok("POST", "tokens", 201, name="viewer", role="read-only")["token"])
    assert actions() == set()


def test_markup_shows_as_text(console, ca):
    account = ca.account(contact=["x:" + MARKUP])
    failed = account.order("a.test")
    challenge = account.challenge(failed)
    ca.web.pages[CHALLENGES + challenge["token"]] = "wrong"
    account.respond(challenge)
    ca.sql("UPDATE orders SET error = ?", json.dumps({"type": "urn:ietf:params:acme:error:connection", "detail": MARKUP}))
    named = account.order("b.test")
    ca.sql("UPDATE orders SET identifiers = ? WHERE id = ?", f'[{{"type":"permanent-identifier","value":"{MARKUP.replace("/", " ")}"}}]', bytes.fromhex(named.url[-32:]))
    for page in ("accounts", f"accounts/{account.id}", "orders", f"orders/{failed.url[-32:]}", f"orders/{named.url[-32:]}", "audit", f"orders?status={MARKUP}"):
        console.open(page).browser.js("for (const each of document.querySelectorAll('details')) each.open = true")
        assert "<b>bold<" in console.text and console.browser.js("return document.querySelectorAll('main img, main b').length") == 0, page


def test_the_keyboard_alone_will_do(records, browser, ca):
    console = Console(browser, ca).open().press(ca.admin.token, Keys.ENTER)
    console.tab_to("Certificates").press(Keys.ENTER).tab_to("name").press("kem.test", Keys.ENTER).tab_to("kem.test").press(Keys.ENTER)
    console.tab_to("Revoke…").press(Keys.ENTER).press(Keys.ESCAPE)
    assert console.driver.switch_to.active_element.text == "Revoke…" and not console.texts("dialog")
    console.press(Keys.ENTER).press("key").tab_to("Revoke").press(Keys.ENTER)
    assert console.facts()["Revoked"].endswith("keyCompromise")


def luminance(colour):
    parts = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
    return sum(weight * (part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4) for weight, part in zip((0.2126, 0.7152, 0.0722), parts))


@pytest.mark.parametrize("size, scheme", [(DESK, "light"), ((980, 700), "dark"), (PHONE, "dark")])
def test_every_page_fits_and_can_be_read(records, console, browser, size, scheme):
    """CAIRN_SCREENSHOTS names a folder for a picture of each."""
    browser.emulate(size, scheme)
    for name, page in records.pages.items():
        console.open(page)
        if folder := os.environ.get("CAIRN_SCREENSHOTS"):
            browser.screenshot(Path(folder, f"{size[0]}-{scheme}-{name}.png"))
        assert not console.texts("[role=alert]") and browser.js("return document.documentElement.scrollWidth") <= size[0], name
        assert browser.js("return performance.getEntriesByType('resource').every(each => each.name.startsWith(location.origin))")
        pairs = browser.js("""return [...document.querySelectorAll('body *')].filter(e => e.firstChild?.nodeType == 3).map(e => {
            let under = e;
            while (getComputedStyle(under).backgroundColor == 'rgba(0, 0, 0, 0)') under = under.parentElement;
            return [getComputedStyle(e).color, getComputedStyle(under).backgroundColor]; })""")
        for pair in set(map(tuple, pairs)):
            dark, light = sorted(map(luminance, pair))
            assert (light + 0.05) / (dark + 0.05) >= 4.5, (name, pair)  # WCAG AA
    assert (luminance(browser.js("return getComputedStyle(document.body).backgroundColor")) < 0.1) == (scheme == "dark")


def test_the_public_page_has_lines_that_work(browser, ca, tmp_path):
    browser.emulate(PHONE)
    browser.driver.get(ca.base)
    if folder := os.environ.get("CAIRN_SCREENSHOTS"):
        browser.screenshot(Path(folder, "home.png"))
    assert browser.js("return document.documentElement.scrollWidth") <= PHONE[0] and browser.complaints() == []
    directory, fingerprint, trust, check, _, *clients, caddyfile = [text.replace("host.example.com", "host.test") for text in browser.texts("pre")]
    assert directory == ca.directory
    assert shell(ca, tmp_path, f"rm root.pem\n{trust}\n{check}").stdout.endswith(f"={fingerprint}\n")
    for line in clients:
        shell(ca, tmp_path, line)
    with caddy(ca, tmp_path, caddyfile + "\nhost.test {\nrespond hello\n}\n"):
        served(ca, "host.test")
    assert ca.issued() == 4


def test_an_order_shows_what_each_vantage_point_saw(console, ca, make_vantage):
    make_vantage(ca, "east", allow_networks=["127.0.0.2"]).start()
    make_vantage(ca, "west")
    account = ca.account()
    order = account.order("a.test")
    assert account.solve(order.authorizations[0])["status"] == "invalid"
    east, west = [row for row in console.open(f"orders/{order.url[-32:]}").texts("tr") if row.startswith(("east", "west"))]
    assert "failed" in east and "validation may not reach 127.0.0.1" in east
    assert "silent" in west and "cannot connect to" in west

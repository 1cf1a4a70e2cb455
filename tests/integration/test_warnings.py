"""A restriction that does nothing says so, and a message names the next step."""

import re

import pytest
from support.tools import CAIRN, run

GRANTED = {"require_account_grant": True}
MAIL = {"url": "smtp://127.0.0.1:1", "from": "ca@example.com"}
IDLE = [
    ({"profiles": {"a": {"require_pop": True}}}, 'get round the restrictions of "a"'),
    (
        {
            "profiles": {
                "default": {"deny_names": ["*.b.test"], "require_account_grant": False},
                "a": {"allow_names": ["*.test"]},
            }
        },
        'any account can get *.b.test under the profile "a"',
    ),
    (
        {"profiles": {"default": {"require_prior_key": True}, "a": {"allow_names": ["*.test"]}}},
        "a name that another account holds",
    ),
    (
        {
            "profiles": {
                "default": {"allow_networks": ["10.1.0.0/16"], "deny_networks": ["10.0.0.0/8"]}
            }
        },
        'allows "10.1.0.0/16" to no effect',
    ),
    (
        {"profiles": {"default": {"key_types": ["rsa2048"], "min_rsa_bits": 3072}}},
        "lists rsa2048 to no effect",
    ),
    (
        {"profiles": {"default": {"key_types": ["ml-kem-768"]}}, "pop": {"challenges": []}},
        "lists ml-kem-768 to no effect",
    ),
    (
        {
            "profiles": {"default": {"challenges": ["dns-01"]}},
            "validation": {"proxy": "http://127.0.0.1:1"},
        },
        "validation.proxy has no effect",
    ),
    ({"profiles": {"a": {"allow_names": ["a.test"]}}}, 'the profile "default" is open to every'),
    ({"profiles": {"default": GRANTED}}, "add an [admin] table"),
    (
        {"profiles": {"default": {"key_types": ["p256"], "min_rsa_bits": 3072}}},
        "min_rsa_bits has no effect",
    ),
    (
        {"profiles": {"default": {"attestation": {"allow_separate_key": True}}}},
        "allow_separate_key has no effect",
    ),
    (
        {"profiles": {"default": {"allow_names": ["a.b.test"], "deny_names": ["*.b.test"]}}},
        'allows "a.b.test" to no effect',
    ),
    ({"issuers": {"spare": {"permit_domains": ["a.test"]}}}, "no profile uses that issuer"),
    (
        {"rate_limits": {"enabled": False, "orders_per_account": "1/1h"}},
        "rate_limits.orders_per_account has no effect",
    ),
    ({"rate_limits": {"recoveries_per_account": "1/1h"}}, "no method of recovery is on"),
    ({"pki": {"crl": False, "crl_lifetime": "1d"}}, "pki.crl_lifetime has no effect"),
    ({"pki": {"ocsp": False, "ocsp_lifetime": "1d"}}, "pki.ocsp_lifetime has no effect"),
    (
        {"auto_renewal": {"enabled": False, "max_duration": "1d"}},
        "auto_renewal.max_duration has no effect",
    ),
    ({"validation": {"persist_draft_01": True}}, "validation.persist_draft_01 has no effect"),
    (
        {"profiles": {"default": {"challenges": ["dns-01", "dns-persist-01"]}}},
        "lists dns-persist-01 to no effect",
    ),
    (
        {
            "profiles": {"default": {"challenges": ["dns-01"]}},
            "validation": {"persist_issuer_domains": ["ca.test"]},
        },
        "no profile allows dns-persist-01",
    ),
    (
        {
            "profiles": {
                "default": {"challenges": ["http-01"], "allow_subdomain_authorization": True}
            }
        },
        "allow_subdomain_authorization has no effect",
    ),
    ({"legacy": {"challenges": ["dns"]}}, "legacy.challenges has no effect"),
    ({"pop": {"challenges": [], "revoke_by_proof": True}}, "pop.revoke_by_proof has no effect"),
    ({"recovery": {"min_key_length": 32}}, "recovery.min_key_length has no effect"),
    ({"mail": MAIL}, "mail.from, mail.url have no effect"),
    ({"validation": {"retry_delay": "1s"}}, "validation.retry_delay has no effect"),
    (
        {"upstreams": {"up": {"directory": "https://localhost:1/", "dns_hook": "true"}}},
        "set server.delegation_enabled = true",
    ),
    (
        {"server": {"tls": False, "trusted_proxies": ["127.0.0.1"], "tls_names": ["a.test"]}},
        "server.tls_names has no effect",
    ),
]


def check(ca):
    return run(CAIRN, "check", "--config", ca.config)


def said_everywhere(ca, words):
    """By `cairn check`, at a reload and at a start."""
    assert words in check(ca).stderr
    for take_up in (ca.reload, ca.restart):
        before = ca.log.count(words)
        take_up()
        assert ca.log.count(words) == before + 1


@pytest.mark.parametrize("settings, words", IDLE)
def test_a_setting_without_effect(make_ca, settings, words):
    result = check(make_ca(start=False, **settings))
    assert words in result.stderr and "is valid, with 1 warning." in result.stdout


def test_settings_that_hold_get_no_warning(make_ca):
    issuer = {
        "permit_domains": ["test", "localhost"],
        "key_type": "p384",
        "lifetime": "400d",
        "root": "default",
    }
    profiles = {
        "default": {"require_account_grant": False},
        "a": {**GRANTED, "allow_names": ["*.test"], "deny_names": ["*.b.test"]},
    }
    ca = make_ca(admin={}, issuers={"default": issuer}, profiles=profiles)
    assert "warnings" not in ca.admin.ok("POST", "eab", 201, profile_grants=["a"])
    assert check(ca).stderr == "" and " warning " not in ca.log


def test_an_open_default_profile(make_ca):
    ca = make_ca(admin={})
    ca.configure(profiles={"internal": GRANTED})
    said_everywhere(ca, 'get round the restrictions of "internal"')


@pytest.mark.parametrize(
    "grant, words",
    [
        ("internal", "set profiles.internal.require_account_grant = true"),
        ("intrenal", 'does not exist, so it grants nothing; the nearest profile is "internal"'),
    ],
)
def test_a_grant_that_restricts_nothing(make_ca, grant, words):
    ca = make_ca(admin={}, profiles={"internal": {}})
    assert words in ca.admin.cli("eab", "create", "--kid", "k", "--profile-grants", grant).stderr
    said_everywhere(ca, words)
    ca.admin.ok("DELETE", "eab/k", 204)
    assert check(ca).stderr == ""
    assert words in ca.admin.cli("grants", "set", ca.account().id, "--profile-grants", grant).stderr
    assert words in check(ca).stderr


def test_other_changes_that_restrict_nothing(make_ca):
    ca = make_ca(admin={}, rate_limits={"enabled": False})
    for command, words in [
        (
            ["eab", "create", "--allowed-names", "a.test"],
            "set server.external_account_required = true",
        ),
        (["waiver", "create", "--name", "a.test"], "no profile has require_prior_key"),
        (
            ["limits", "set", ca.account().id, "--rate-limits", "orders_per_account=1/1h"],
            "rate limits are off",
        ),
        (["cert", "list", "--all", "--limit", "1"], "--limit has no effect"),
        (["cert", "renew", "--profile", "intrenal"], 'there is no profile "intrenal"'),
    ]:
        assert words in ca.admin.cli(*command).stderr
        assert command[0] == "cert" or words in check(ca).stderr


def test_settings_of_an_issuer_that_exists(ca):
    ca.configure(
        issuers={
            "default": {
                "permit_domains": ["corp.test", "localhost"],
                "key_type": "p384",
                "lifetime": "400d",
            }
        },
        name="Other",
    )
    assert "name is not in force" in check(ca).stderr
    said_everywhere(ca, "permits every name; to apply it, run cairn issuer rotate default")
    assert "key_type is not in force" in check(ca).stderr and "lifetime is not in force" in ca.log
    run(CAIRN, "issuer", "rotate", "default", "--config", ca.config)
    assert check(ca).stderr == ""


def test_messages_name_the_next_step(ca, tmp_path):
    def fails(*arguments, status=1):
        return run(CAIRN, *arguments, "--config", ca.config, status=status).stderr

    assert "cairn init" in run(CAIRN, "serve", cwd=tmp_path, status=1).stderr
    assert "write +7d" in fails("admin", "eab", "create", "--expires", "7d", status=2)
    ca.configure(admin={})
    ca.reload()
    assert "restart" in fails("admin", "whoami")
    run(CAIRN, "backup", tmp_path / "backup", "--config", ca.config)
    ca.stop()
    assert f"move {ca.data} aside" in fails("restore", tmp_path / "backup")
    run(CAIRN, "init", "--admin", "--config-only", "--config", tmp_path / "new.toml")
    assert "\n[admin]\n" in (tmp_path / "new.toml").read_text()
    again = run(CAIRN, "init", "--config-only", "--config", tmp_path / "new.toml", "--http-port", 1)
    assert "--http-port has no effect" in again.stderr


def test_every_command_says_what_it_is_and_has_an_example_of_its_own_options():
    def walk(*path):
        text = run(CAIRN, *path, "--help").stdout
        inner = re.findall(r"^  ([a-z-]+) *(.*)", text.partition("Subcommands:")[2], re.M)
        for name, meaning in inner:
            assert len(meaning.split()) > 2, name
            walk(*path, name)
        if not inner:
            options, _, example = text.partition(f"Example:\n  cairn {' '.join(path)}")
            assert example, path
            assert [
                word for word in re.findall(r" (--[a-z-]+)", example) if word not in options
            ] == []

    walk()


def test_a_name_that_the_issuer_cannot_sign(make_ca):
    ca = make_ca(
        issuers={"default": {"permit_domains": ["localhost"]}},
        profiles={"default": {"allow_names": ["a.test"]}},
    )
    assert "its issuer's name constraints exclude it" in check(ca).stderr


def test_commands_say_what_they_did_and_what_stood_in_their_way(make_ca, tmp_path):
    ca, other = make_ca(admin={}), make_ca()
    assert "account list, account show, " in ca.admin.cli("whoami").stdout
    refused = ca.admin.cli("whoami", env={"CAIRN_CA_FILE": other.root}, status=1)
    assert "--ca-file, which overrides CAIRN_CA_FILE (now " in refused.stderr
    made = run(CAIRN, "init", "--config-only", "--config", "new.toml", cwd=tmp_path)
    assert made.stdout == "Wrote new.toml, and created no keys.\n"

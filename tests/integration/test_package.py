"""What scripts/package makes. scripts/check-release installs it."""

import re

import pytest
from support.manual import check_links
from support.tools import BUILD, SOURCE, run


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    files = run(SOURCE / "scripts/package", folder, env={"CAIRN_BUILD": BUILD, "CAIRN_COMPRESSION": "none"}).stdout.split()
    for file in files:
        run("dpkg-deb", "--raw-extract", file, folder / file.rsplit("/", 1)[1].split("_")[0])
    return folder


def test_their_contents(packages):
    program = packages / "cairn"
    assert "libsqlite3-0" in (program / "DEBIAN/control").read_text()
    assert {path.name for path in (program / "lib/systemd/system").iterdir()} == {"cairn.service", "cairn-vantage.service", "cairn-renew.service", "cairn-renew.timer"}
    assert "\nUser=cairn\n" in (program / "lib/systemd/system/cairn.service").read_text()
    config = program / "etc/cairn/config.toml"
    config.write_text(config.read_text().replace("/var/lib/cairn", str(packages / "data")))
    run(program / "usr/bin/cairn", "check", "--config", config)
    assert {path.name for path in (packages / "libcairn-dev/usr/include/cairn").iterdir()} == {path.name for path in (SOURCE / "include/cairn").iterdir()}
    assert list((packages / "libcairn-dev").rglob("CairnConfig.cmake")) and list((packages / "libcairn0").rglob("libcairn.so.0"))


def test_it_depends_on_each_library_that_the_program_uses(packages):
    depends = re.search(r"^Depends: (.*)", (packages / "cairn/DEBIAN/control").read_text(), re.M)[1]
    declared = {each.split()[0] for each in depends.split(", ")}
    linked = []
    for built in (packages / "cairn/usr/bin/cairn", *BUILD.glob("libdeferred_*.so")):
        linked += re.findall(r"NEEDED +(\S+)", run("objdump", "-p", built).stdout)
    triplet = run("cc", "-dumpmachine").stdout.strip()
    paths = [f"{top}/{triplet}/{name}" for name in linked for top in ("/lib", "/usr/lib")]
    found = run("dpkg-query", "-S", *paths, status=None).stdout.splitlines()
    owners = [{line.split(":")[0] for line in found if line.endswith("/" + name)} for name in linked]
    listing = run("dpkg-query", "-W", "-f=${Package} ${Provides}\n", *set().union(*owners)).stdout
    provides = {line.split()[0]: set(line.replace(",", " ").split()) for line in listing.splitlines()}
    # A package may ask that programs depend on a name that it provides.
    owners = [set().union(*map(provides.get, names)) for names in owners]
    assert {"zlib1g", "libpq5"} < declared and [each for each in owners if not each & declared] == []


def test_it_has_the_alert_rules(packages):
    assert "SUCCESS" in run("promtool", "check", "rules", packages / "cairn/usr/share/cairn/cairn.rules.yml").stdout


def test_the_manuals_links_lead_somewhere(packages):
    check_links(packages / "cairn/usr/share/doc/cairn")


def test_the_man_page_has_every_command(packages):
    source = run("zcat", packages / "cairn/usr/share/man/man1/cairn.1.gz").stdout
    page = run("groff", "-man", "-Tascii", "-ww", "-P-cbou", input=source)
    commands = re.findall(r"^  ([a-z]+) ", run(BUILD / "cairn", "--help").stdout, re.M)
    assert page.stderr == "" and "trust" in commands
    assert all(f"cairn {command}" in page.stdout for command in [*commands, "admin cert revoke-all"]) and "--key-type TYPE" in page.stdout


def bash(share, line):
    script = f'. {share}/bash-completion/completions/cairn; COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))'
    return ["bash", "-c", script + '; _cairn cairn "${COMP_WORDS[-1]}"; echo "${COMPREPLY[@]}"']


def fish(share, line):
    return ["fish", "--no-config", "-c", f"source {share}/fish/vendor_completions.d/cairn.fish; complete -C '{line}'"]


def zsh(share, line):
    """Completion needs a terminal, so this types the line into one."""
    return ["zsh", "-fc", f"""zmodload zsh/zpty; zpty shell zsh -f
        zpty -w shell 'fpath=({share}/zsh/vendor-completions $fpath); autoload compinit; compinit -u -D'
        zpty -w shell $'{line}\\t\\C-aecho GOT$? '; zpty -r shell output '*GOT0*\n*'; echo ${{${{output##*GOT0}}##* }}"""]


@pytest.mark.parametrize("shell", [bash, fish, zsh])
@pytest.mark.parametrize("line, word", [("cairn tr", "trust"), ("cairn admin cert exp", "expiring"), ("cairn issue a.test --web", "--webroot"),
                                        ("cairn issue --key-type ml-kem-7", "ml-kem-768"), ("cairn issue --proof pk", "pk-01")])
def test_completions(packages, shell, line, word):
    env = {"PATH": f"{packages}/cairn/usr/bin:/usr/bin:/bin", "HOME": packages, "TERM": "dumb"}
    assert run(*shell(packages / "cairn/usr/share", line), env=env, cwd=packages).stdout.split() == [word]

"""Runs what a page of the manual says."""

import re
import tomllib

from .tools import BUILD, OPENSSL, SOURCE, run


def blocks(page, heading=None):
    """The fenced blocks of a page, or under one of its headings, as (language, text)."""
    text = (SOURCE / page).read_text()
    if heading:
        text = re.split(r"\n##+ ", text.split(f"## {heading}\n", 1)[1])[0]
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.M | re.S)


def follow(page, ca, heading="Walk-through", **env):
    """In the CA's folder. Settings restart the CA, and commands between them share a shell. Returns their output."""
    env = {"CAIRN_SERVER": ca.directory, "CAIRN_CA_FILE": ca.root, "CAIRN_STATE_DIR": ca.folder / "state", "CAIRN_HTTP_PORT": ca.http_port,
           "PATH": f"{BUILD}:{OPENSSL.rsplit('/', 1)[0]}:/usr/bin:/bin:/usr/sbin", **env}
    script, output = "", ""
    for language, text in [*blocks(page, heading), ("end", "")]:
        if language == "sh":
            script += text
            continue
        output += run("bash", "-euo", "pipefail", "-c", script, cwd=ca.folder, env=env).stdout
        script = ""
        if language == "toml":
            ca.restart(**tomllib.loads(text))
    return output

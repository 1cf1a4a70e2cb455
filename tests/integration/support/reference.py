"""Makes the generated parts of the reference, from the program's help and its OpenAPI document."""

import re
from collections import Counter
from dataclasses import dataclass

from .tools import CAIRN, run

# An option that this many commands share is described once, and not under each of them.
SHARED_FROM = 3


@dataclass
class Command:
    name: str
    summary: str
    usage: str
    options: list  # Each is a pair of the option's form and its meaning.
    example: str
    family: str = ""  # For the first of a family of commands, the heading and summary of them all.


def table(headings, rows):
    def line(cells):
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def plain(text):
    """Keeps Markdown from taking a wildcard's star for emphasis."""
    return text.replace("*", "\\*")


def anchor(heading):
    return heading.lower().replace(" ", "-")


def entries(help_text, heading):
    """The two columns under a heading of the help. A long first column has a line to itself."""
    found = re.search(rf"^{heading}:\n((?:  .*\n)*)", help_text, re.M)
    pairs = re.findall(r"^  (\S.*?)(?: {2,}|\n {3,}| *$)(.*)", found[1] if found else "", re.M)
    return [(form, meaning.strip()) for form, meaning in pairs]


def option(form, meaning):
    required = "Required. " if " REQUIRED" in form else ""
    return re.sub(r" (REQUIRED|\.\.\.)", "", form), (required + plain(meaning)).strip()


def commands(*path):
    """Every command that does something, in the order of the help."""
    text = run(CAIRN, *path, "--help").stdout
    if inner := entries(text, "Subcommands"):
        found = [each for name, _ in inner for each in commands(*path, name)]
        if path not in [(), ("admin",)]:
            found[0].family = f"### cairn {' '.join(path)}\n\n{text.splitlines()[0]}."
        return found
    arguments = [each for each in entries(text, "Positionals") if each[1]]
    options = [each for each in entries(text, "Options") if each[0] != "-h,--help"]
    assert all(meaning for _, meaning in options), text
    return [
        Command(
            name=" ".join(["cairn", *path]),
            summary=plain(text.splitlines()[0]),
            usage=re.search(r"^Usage: (.*)", text, re.M)[1],
            options=[option(*each) for each in arguments + options],
            example=re.search(r"^Example:\n  (.*)", text, re.M)[1],
        )
    ]


def option_table(options):
    return table(["Option", "Meaning"], [(f"`{form}`", meaning) for form, meaning in options])


def flag(form):
    return form.split()[0]


def in_family(command):
    return len(command.name.replace("cairn admin", "cairn").split()) > 2


def command_part(title, group):
    counts = Counter(each for command in group for each in command.options)
    universal = [each for each, count in counts.items() if count == len(group)]
    shared = {}
    for each, count in counts.most_common():
        if SHARED_FROM <= count < len(group) and each[0].startswith("-"):
            shared.setdefault(flag(each[0]), each)
    parts = [f"## {title}"]
    if universal:
        parts += ["Every command in this section takes these options:", option_table(universal)]
    if shared:
        parts += [
            "Several commands share these options. Each command below lists those that it takes.",
            option_table(sorted(shared.values())),
        ]
    for command in group:
        rest = [each for each in command.options if each not in universal]
        own = [each for each in rest if each not in shared.values()]
        named = ", ".join(f"`{flag(each[0])}`" for each in rest if each not in own)
        parts += [
            command.family,
            f"{'####' if in_family(command) else '###'} {command.name}",
            f"`{command.usage}`: {command.summary}.",
            option_table(own) if own else "",
            f"It {'also ' if own else ''}takes {named}." if named else "",
            f"Example: `{command.example}`",
        ]
    return [part for part in parts if part]


def commands_page():
    server = {"init", "serve", "check", "issuer", "backup", "restore", "db"}
    groups = {"Running a CA": [], "The client": [], "Administration": []}
    for command in commands():
        word = command.name.split()[1]
        title = "Administration" if word == "admin" else "The client"
        groups["Running a CA" if word in server else title].append(command)
    parts = [part for title, group in groups.items() for part in command_part(title, group)]
    return "\n\n".join(parts)


def request_fields(operation):
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    schema = body.get("schema", {})
    names = [each["name"] for each in operation.get("parameters", []) if each["in"] == "query"]
    return ", ".join(
        f"**`{name}`**" if name in schema.get("required", []) else f"`{name}`"
        for name in [*names, *schema.get("properties", {})]
    )


def answer(operation):
    status, response = next(iter(operation["responses"].items()))
    for media_type, content in response.get("content", {}).items():
        schema, form = content["schema"], "lines of " if media_type.endswith("jsonl") else ""
        if "$ref" not in schema:
            schema, form = schema["properties"]["items"]["items"], "a page of "
        return f"{status}, {form}{schema['$ref'].rsplit('/', 1)[1]}"
    return status


def answer_fields(schema):
    return ", ".join(
        f"`{name}`" + (f" ({plain(field['description'])})" if "description" in field else "")
        for name, field in schema["properties"].items()
    )


def admin_api_page(document):
    routes = [
        (
            f"`{method.upper()} {path}`",
            f"[{plain(operation['summary'])}](commands.md#{anchor(operation['x-command'])})",
            request_fields(operation),
            answer(operation),
            ", ".join(operation["x-roles"]),
        )
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    ]
    objects = [
        (name, answer_fields(schema))
        for name, schema in sorted(document["components"]["schemas"].items())
        if "properties" in schema
    ]
    return "\n\n".join(
        [
            "## Routes",
            "Each route links to its command, whose options describe the fields: `key_hash` is\n"
            "`--key-hash` there. A field in bold is required.",
            table(["Route", "What it does", "Fields", "Answer", "Roles"], routes),
            "## Answers",
            "These are the objects that the routes answer with. A field can be null.",
            table(["Object", "Fields"], objects),
        ]
    )

"""Puts a command's flags into messages from the library, which knows no flags.

A library message writes a parameter's name in backquotes: "give `recorded_rate` 2e6".
"""

import re

import click

_PARAMETER = re.compile(r"`([a-z_]+)`")


def with_flags(message: str, command: click.Command | None = None) -> str:
    """`message` with the flags of `command`, by default the running one, for its parameters."""
    if command is None and (context := click.get_current_context(silent=True)):
        command = context.command
    if command is None:
        return message
    flags = {}
    for option in command.params:
        if isinstance(option, click.Option):
            flags[str(option.name)] = flags[option.opts[0][2:].replace("-", "_")] = option.opts[0]
    # A command with several inputs has a format flag for each.
    if formats := sorted({flag for flag in flags.values() if flag.endswith("-format")}):
        flags.setdefault("input_format", " or ".join(formats))
    return _PARAMETER.sub(lambda match: flags.get(match[1], match[0]), message)

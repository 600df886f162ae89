"""Lists of names that each have their own parameters, as in `tgp:beta=9,rrc:delay_rolloff=0.2`."""

from collections.abc import Sequence
from typing import NamedTuple

from gnuradio.tgp.cli.quantities import parse


class NamedChoice(NamedTuple):
    text: str
    name: str
    parameters: dict[str, float]


def named_choices(flag: str, values: Sequence[str]) -> list[NamedChoice]:
    """From each use of `flag`. A parameter after a comma belongs to the name before it."""
    texts: list[str] = []
    for value in values:
        for index, part in enumerate(each.strip() for each in value.split(",")):
            if index and "=" in part.split(":")[0]:
                texts[-1] += f":{part}"
            else:
                texts.append(part)
    return [_choice(flag, text) for text in texts]


def _choice(flag: str, text: str) -> NamedChoice:
    fields, parameters = text.split(":"), {}
    while len(fields) > 1 and "=" in fields[-1]:
        key, _, value = (each.strip() for each in fields.pop().partition("="))
        key = key.replace("-", "_")
        if key in parameters:
            raise ValueError(f"{flag} {text} gives {key} twice")
        try:
            number = parse(value, "DB" if key.endswith("_db") else None)
        except ValueError as error:
            raise ValueError(f"{flag} {text}: {error}") from None
        # A user's stage may need a count as an int.
        parameters[key] = int(value) if value.lstrip("+-").isdecimal() else float(number)
    name = ":".join(fields)
    if not name:
        raise ValueError(f"{flag} has an empty name in its list")
    is_users = len(fields) > 1
    if not is_users:
        name, text = name.lower(), name.lower() + text[len(name) :]
    return NamedChoice(text, name, dict(reversed(parameters.items())))

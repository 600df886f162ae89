"""Which options the user gave to the running command."""

import click


def was_given(option: str) -> bool:
    """Whether the running command has this option, and the user set it."""
    source = click.get_current_context().get_parameter_source(option)
    return source not in (None, click.core.ParameterSource.DEFAULT)


def refuse_given(when: str, *names: str) -> None:
    """Refuse options that would otherwise be ignored in silence."""
    for option in click.get_current_context().command.params:
        if option.name in names and was_given(option.name):
            raise ValueError(f"{option.opts[0]} does not apply {when}")

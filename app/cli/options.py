"""Command-line options made from a settings model, each with its BONDBRIDGE_* variable."""

import difflib
import logging
import os
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, get_origin

import click
from pydantic.fields import FieldInfo

from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from workers.logs import log

_PREFIX = "BONDBRIDGE_"
_TYPES: dict[object, click.ParamType[Any]] = {int: click.INT, float: click.FLOAT}

# For each Service NAME, Kubernetes gives a pod NAME_PORT=tcp://HOST:PORT and these variables.
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://.*")
_SERVICE_VARIABLE = re.compile(r"SERVICE_(HOST|PORT)|PORT_\d+_(TCP|UDP|SCTP)")


class _Option(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """A Service named bondbridge sets BONDBRIDGE_PORT, and no setting is meant by that."""
        value = super().resolve_envvar_value(ctx)
        return None if value and _is_injected(str(self.envvar), value) else value


class _Item(click.types.StringParamType):
    """One value of a repeatable option. Its variable parts them by commas, not by spaces."""

    envvar_list_splitter = ","


def _is_injected(variable: str, value: str) -> bool:
    linked = variable.endswith("_PORT") and _SERVICE_LINK.fullmatch(value)
    return bool(linked or _SERVICE_VARIABLE.search(variable))


def options_from(
    model: type[Spec], **variables: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command an option for each field of `model`, and the model as its first argument.

    `variables` renames the variable of a field whose own name another command has taken.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(*outer: Spec, **values: Any) -> None:
            given = {name: values.pop(name) for name in model.model_fields}
            command(_build(model, given), *outer, **values)

        wrapped: Callable[..., None] = run
        for name, field in reversed(model.model_fields.items()):
            wrapped = _option(name, field, variables.get(name, name))(wrapped)
        return wrapped

    return decorate


def warn_of_misspelt_variables(model: type[Spec]) -> None:
    """BONDBRIDGE_API_KEY, say, would otherwise leave the service open without a word."""
    known = [name.upper() for name in model.model_fields]
    for variable, value in os.environ.items():
        name = variable.removeprefix(_PREFIX)
        if name != variable and name not in known and not _is_injected(variable, value):
            for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.8):
                log("unknown_variable", logging.WARNING, name=variable, meant=_PREFIX + meant)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(
    name: str, field: FieldInfo, variable: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    default = None if field.default_factory else field.default
    kind: dict[str, Any] = {"type": _TYPES.get(field.annotation)}
    flags = flag(name)
    if field.annotation is bool:
        kind = {"is_flag": True}
    elif field.annotation == bool | None:
        kind, flags = {}, f"{flags}/{flag(f'no_{name}')}"
    elif get_origin(field.annotation) is tuple:
        kind = {"type": _Item(), "multiple": True}
    return click.option(
        flags,
        cls=_Option,
        default=default,
        show_default=bool(default),
        envvar=_PREFIX + variable.upper(),
        show_envvar=True,
        help=field.description,
        **kind,
    )


def _build(model: type[Spec], given: dict[str, Any]) -> Spec:
    try:
        return parse(model, {name: value for name, value in given.items() if value is not None})
    except RequestError as refusal:
        error = refusal.errors[0]
        raise click.BadParameter(
            error.message, param_hint=flag(error.field.split(".")[0])
        ) from None

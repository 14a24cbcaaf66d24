"""Command-line options made from a settings model, each with its BONDBRIDGE_* variable."""

import difflib
import logging
import os
from collections.abc import Callable
from functools import wraps
from typing import Any

import click
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from engine.spec.base import Spec
from workers.runtime.logs import log

_PREFIX = "BONDBRIDGE_"
_TYPES: dict[object, click.ParamType[Any]] = {int: click.INT, float: click.FLOAT}


def options_from(model: type[Spec]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command an option for each field of `model`, and the model as its first argument."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(*outer: Spec, **values: Any) -> None:
            given = {name: values.pop(name) for name in model.model_fields}
            command(_build(model, given), *outer, **values)

        wrapped: Callable[..., None] = run
        for name, field in reversed(model.model_fields.items()):
            wrapped = _option(name, field)(wrapped)
        return wrapped

    return decorate


def warn_of_misspelt_variables(model: type[Spec]) -> None:
    """BONDBRIDGE_API_KEY, say, would otherwise leave the service open without a word."""
    known = [name.upper() for name in model.model_fields]
    for variable in os.environ:
        name = variable.removeprefix(_PREFIX)
        if name != variable and name not in known:
            for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.8):
                log("unknown_variable", logging.WARNING, name=variable, meant=_PREFIX + meant)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(name: str, field: FieldInfo) -> Callable[[Callable[..., None]], Callable[..., None]]:
    default = None if field.default_factory else field.default
    kind: dict[str, Any] = (
        {"is_flag": True} if field.annotation is bool else {"type": _TYPES.get(field.annotation)}
    )
    return click.option(
        _flag(name),
        default=default,
        show_default=bool(default),
        envvar=_PREFIX + name.upper(),
        show_envvar=True,
        help=field.description,
        **kind,
    )


def _build(model: type[Spec], given: dict[str, Any]) -> Spec:
    try:
        return model(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        detail = error.errors()[0]
        message = detail["msg"].replace("Input should", "must").removeprefix("Value error, ")
        raise click.BadParameter(message, param_hint=_flag(str(detail["loc"][0]))) from None

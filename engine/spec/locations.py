"""Follow the location of a validation error through a request's classes."""

from collections.abc import Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

_MAX_NAME = 100


class FieldPlace(NamedTuple):
    path: list[str]  # without the labels that pydantic inserts after each union
    block: type[BaseModel] | None  # the innermost class on the way to the field


def locate(model: type[BaseModel], location: Sequence[str | int], data: Any) -> FieldPlace:
    path, block = [], None
    members: tuple[Any, ...] = (model,)
    in_union = False
    for part in location:
        if in_union and isinstance(part, str):
            in_union, named = False, tuple(m for m in members if part in _labels(m))
            if named or not (isinstance(data, dict) and part in data):
                members = named or members
                continue
        path.append(str(part)[:_MAX_NAME].encode(errors="replace").decode())
        block = next(filter(_is_model, members), block)
        members = next(filter(None, (_children(member, part) for member in members)), ())
        in_union = len(members) > 1
        try:
            data = data[part]
        except (LookupError, TypeError):
            data = None
    return FieldPlace(path, block)


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _labels(member: Any) -> tuple[str, ...]:
    if not _is_model(member):
        return ()
    tag = member.model_fields.get("type")
    return (member.__name__, *(get_args(tag.annotation) if tag else ()))


def _children(member: Any, part: str | int) -> tuple[Any, ...]:
    """The types that may stand at that key or index of it."""
    if _is_model(member):
        return _fields(member).get(str(part), ())
    origin, arguments = get_origin(member), get_args(member)
    if origin in (tuple, list, dict):
        return _members(arguments[-1 if origin is dict else 0])
    return ()


@cache
def _fields(model: type[BaseModel]) -> dict[str, tuple[Any, ...]]:
    return {name: _members(field.annotation) for name, field in model.model_fields.items()}


def _members(annotation: Any) -> tuple[Any, ...]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _members(arguments[0])
    if origin in (Union, UnionType):
        return tuple(member for argument in arguments for member in _members(argument))
    return () if annotation is NoneType else (annotation,)

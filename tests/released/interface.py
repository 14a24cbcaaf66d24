"""What programs may rely on beside the OpenAPI document, as JSON.

`python tests/released/interface.py`, run with a release's own interpreter, gives the `commands`
and `python` of interface.json.
"""

import ast
import enum
import importlib
import inspect
import json
import pkgutil

from pydantic import BaseModel

import engine.spec
from app.cli import main


def commands():
    """The variable of each flag of each subcommand."""
    return {
        name: {
            flag: param.envvar for param in command.params for flag in param.opts if flag[0] == "-"
        }
        for name, command in main.commands.items()
    }


def describe(value):
    """The parameters of a function; those of a class, and its attributes; nothing of the rest."""
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)}
    if not inspect.isclass(value):
        return {}
    if issubclass(value, enum.Enum):
        return {"attributes": {name: {} for name in value.__members__}}
    ours = [base for base in value.__mro__ if base.__module__.startswith("engine.")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "model_"))}
    attributes = {name: describe(getattr(value, name)) for name in sorted(names)}
    if issubclass(value, BaseModel):
        fields = value.model_fields.items()
        parameters = [f"*{name}{'' if field.is_required() else '='}" for name, field in fields]
    else:
        parameters = _parameters(value.__init__)
    return {"parameters": parameters, "attributes": attributes}


def _parameters(function):
    """Each as its name, with * before it if it is keyword-only and = after it if it is optional."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY)
        + p.name
        + "=" * (p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        for p in inspect.signature(function).parameters.values()
    ]


def _defined_in(module):
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = (name for target in targets for name in ast.walk(target))
            yield from (name.id for name in names if isinstance(name, ast.Name))


def _python():
    specs = [f"engine.spec.{found.name}" for found in pkgutil.iter_modules(engine.spec.__path__)]
    return {
        f"{module.__name__}:{name}": describe(getattr(module, name))
        for module in map(importlib.import_module, ["engine.planning", *specs])
        for name in _defined_in(module)
        if not name.startswith("_") and len(name) > 1
    }


if __name__ == "__main__":
    print(json.dumps({"commands": commands(), "python": _python()}))

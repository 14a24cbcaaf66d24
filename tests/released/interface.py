"""What programs may rely on beside the OpenAPI document, as JSON.

    curl localhost:8000/metrics | PYTHONPATH=CHECKOUT python tests/released/interface.py

prints the interface.json of the release in CHECKOUT, whose server must have run a simulation.
"""

import ast
import csv
import enum
import importlib
import inspect
import json
import pkgutil
import sys
import tempfile
from pathlib import Path

import openpyxl
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import bondbridge
import engine.spec
from app.cli import main

_HERE = Path(__file__).parent


def commands():
    """The variable of each flag of each subcommand."""
    return {
        name: {
            flag: param.envvar for param in command.params for flag in param.opts if flag[0] == "-"
        }
        for name, command in main.commands.items()
    }


def metrics(text):
    """The labels of each sample in an answer of /metrics."""
    families = text_string_to_metric_families(text)
    return {sample.name: sorted(sample.labels) for family in families for sample in family.samples}


def reports():
    """For each kind of result, the headings of its CSV file and of each sheet of its workbook."""
    results = {
        "book of requests": bondbridge.portfolio(_HERE / "book.csv"),
        "book of issuers": bondbridge.portfolio(
            _HERE / "holdings.csv", risk=True, equity_change=-0.3
        ),
        "estimate": bondbridge.estimate(_HERE / "history.csv"),
        "rolling estimate": bondbridge.estimate(_HERE / "history.csv", window=30),
    }
    return {name: _headings(result) for name, result in results.items()}


def _headings(result):
    with tempfile.TemporaryDirectory() as folder:
        table, workbook = Path(folder, "report.csv"), Path(folder, "report.xlsx")
        bondbridge.save(result, table)
        bondbridge.save(result, workbook)
        sheets = {sheet.title: list(next(sheet.values)) for sheet in openpyxl.open(workbook)}
        return {"csv": next(csv.reader(table.read_text("utf-8-sig").splitlines())), **sheets}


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
    ours = {
        f"bondbridge:{name}": describe(getattr(bondbridge, name)) for name in bondbridge.__all__
    }
    return ours | {
        f"{module.__name__}:{name}": describe(getattr(module, name))
        for module in map(importlib.import_module, ["engine.planning", *specs])
        for name in _defined_in(module)
        if not name.startswith("_") and len(name) > 1
    }


def _a_line_each(parts):
    def entries(part):
        return ",\n".join(f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())

    blocks = (f'  "{name}": {{\n{entries(part)}\n  }}' for name, part in parts.items())
    return "{\n" + ",\n".join(blocks) + "\n}"


if __name__ == "__main__":
    parts = {"commands": commands(), "python": _python(), "reports": reports()}
    print(_a_line_each(parts | {"metrics": metrics(sys.stdin.read())}))

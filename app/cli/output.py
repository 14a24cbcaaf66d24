"""Where a command's result goes: standard output, or the file of `--output`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from app.reports.files import format_of, result_file, save
from app.reports.terminal import result_notes, terms_line
from app.reports.terms import Item
from engine.spec.base import Spec
from engine.spec.problems import refuse
from engine.version import ENGINE_VERSION


def check_output(output: Path | None, inputs: Iterable[str]) -> None:
    """Refuse an output that cannot or must not be written, before the work is done."""
    if output is None:
        return
    format_of(output, "--output")
    if output.exists() and any(Path(name).exists() and output.samefile(name) for name in inputs):
        raise refuse("--output", "is an input file, which it would replace")
    if not os.access(output.resolve().parent, os.W_OK):
        raise refuse("--output", f"cannot be written, as {output.parent} is no folder to write in")


def write(output: Path, chunks: Iterable[bytes]) -> None:
    try:
        save(output, chunks)
    except OSError as error:
        raise refuse("--output", f"cannot be written: {error.strerror}") from None


def deliver(result: Spec, output: Path | None, inputs: Sequence[Item]) -> int:
    """Print or save a result, and give the number of its positions or firms that failed.

    `inputs` are the terms that it does not hold itself. If it is saved, its terms and its
    warnings are printed.
    """
    fields = result.model_dump(mode="json")
    if output:
        write(output, result_file(fields, output.suffix.lower(), inputs))
        terms = terms_line([*inputs, Item("engine_version", ENGINE_VERSION)])
        click.echo("\n".join([terms, *result_notes(fields)]), err=True)
    else:
        click.echo(result.model_dump_json(indent=2).encode())
    failed: int = fields.get("totals", fields).get("failed", 0)
    if failed:
        click.echo(f"{failed} failed; each has its own error in the result.", err=True)
    return failed

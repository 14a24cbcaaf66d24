"""Where a command's result goes: standard output, or the file of `--output`."""

import os
from collections.abc import Iterable
from pathlib import Path

import click

from app.reports.files import format_of, result_file, save
from engine.spec.base import Spec
from engine.spec.problems import refuse


def check_output(output: Path | None, inputs: Iterable[str]) -> None:
    """Refuse before the work is done, not after it."""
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


def deliver(result: Spec, output: Path | None) -> int:
    """The number of its positions or firms that failed."""
    if output:
        write(output, result_file(result.model_dump(mode="json"), output.suffix.lower()))
    else:
        click.echo(result.model_dump_json(indent=2).encode())
    failed: int = getattr(getattr(result, "totals", result), "failed", 0)
    if failed:
        click.echo(f"{failed} failed; each has its own error in the result.", err=True)
    return failed

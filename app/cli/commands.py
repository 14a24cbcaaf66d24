"""The `bondbridge` command. Each subcommand imports what it needs, so that all start quickly."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import click

from app.books.files import NamedFile
from app.books.options import BookOptions
from app.cli.options import flag, options_from, warn_of_misspelt_variables
from app.histories.options import HistoryOptions
from app.reports.terminal import printable
from app.settings import Limits, Settings
from engine.spec.problems import RequestError
from engine.version import ENGINE_VERSION
from workers.cores import use_one_thread
from workers.logs import configure_logs
from workers.settings import WorkerSettings

F = TypeVar("F", bound=Callable[..., Any])

SOME_FAILED = 3
"""The exit status under --strict. A refused file gives 1, and a wrong option 2."""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(ENGINE_VERSION, prog_name="bondbridge")
def main() -> None:
    """Price corporate bonds and CDS with structural credit models."""
    use_one_thread()


@main.command()
@options_from(Settings)
def serve(settings: Settings) -> None:
    """Run the API, the workers and, without --redis-url, an embedded server."""
    from app.cli import serve
    from workers.runtime.supervisor import StartError

    configure_logs(settings.log_level)
    warn_of_misspelt_variables(Settings)
    try:
        serve.serve(settings)
    except StartError as error:
        raise click.ClickException(str(error)) from None


@main.command()
@options_from(WorkerSettings)
def worker(settings: WorkerSettings) -> None:
    """Run workers only, for a service whose Redis is at --redis-url."""
    from app.cli.serve import run_workers

    if not settings.redis_url:
        raise click.UsageError("Give --redis-url or BONDBRIDGE_REDIS_URL.")
    if not settings.workers:
        raise click.BadParameter("must be at least 1", param_hint="--workers")
    configure_logs(settings.log_level)
    warn_of_misspelt_variables(Settings)
    run_workers(settings)


def _option(name: str, *aliases: str, **details: Any) -> Callable[[F], F]:
    variable = f"BONDBRIDGE_{name.upper()}"
    return click.option(flag(name), *aliases, envvar=variable, show_envvar=True, **details)


class _Files(click.File):
    """The file of a repeatable option. Its variable names one file, whatever is in the name."""

    def __init__(self) -> None:
        super().__init__("rb")

    def split_envvar_value(self, rv: str) -> list[str]:
        return [rv]


_output = _option(
    "output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the result in this .csv, .xlsx or .json file.",
)
_strict = _option("strict", is_flag=True, help=f"Exit with {SOME_FAILED} if any row failed.")


@main.command()
@click.argument("files", metavar="FILE...", type=click.File("rb"), nargs=-1, required=True)
@_output
@_strict
@_option("issuers", type=click.File("rb"), help="A table of the issuers' figures.")
@_option("curve", type=_Files(), multiple=True, help="A riskless curve; repeat it for currencies.")
@_option("scenarios", type=_Files(), multiple=True, help="Scenarios, in CSV, xlsx or JSON.")
@_option("terms", type=click.File("rb"), help="A table of bonds' terms, such as calls, by id.")
@_option("ratings", type=click.File("rb"), help="A table of ratings' default probabilities.")
@_option("kind", help="The kind of request, such as sensitivities; told from the file if absent.")
@_option(
    "book_format",
    type=click.Choice(["csv", "json"]),
    help="How a book is printed. If absent: csv, or on a terminal a table of its issuers.",
)
@options_from(BookOptions, horizon="loss_horizon")
@options_from(Limits)
def price(
    limits: Limits,
    options: BookOptions,
    files: tuple[BinaryIO, ...],
    output: Path | None,
    strict: bool,
    kind: str | None,
    book_format: str | None,
    **tables: BinaryIO | tuple[BinaryIO, ...] | None,
) -> None:
    """Price FILE (- for standard input) in this process, and print the result.

    FILE is a book of holdings in CSV, xlsx or JSON, or the JSON body of any route. Further files
    named issuers, curve, scenarios, terms or ratings are those tables of the book.
    """
    from app.cli.output import check_output
    from app.cli.price import price_files

    contents = [NamedFile(_name(file), file.read()) for file in files]
    for table, given in tables.items():
        for file in given if isinstance(given, tuple) else filter(None, [given]):
            contents.append(NamedFile(table, file.read(), None, _name(file)))
    with _explaining_refusals():
        check_output(output, [file.file_name or file.name for file in contents])
        failed = price_files(contents, kind, options, limits, book_format, output)
    if strict and failed:
        sys.exit(SOME_FAILED)


@main.command()
@click.argument("file", type=click.File("rb"))
@_output
@_strict
@options_from(HistoryOptions)
@options_from(Limits)
def estimate(
    limits: Limits, options: HistoryOptions, file: BinaryIO, output: Path | None, strict: bool
) -> None:
    """Estimate the distance to default from FILE (- for standard input), and print the result.

    FILE is the equity history of one firm or many, in CSV, xlsx or JSON.
    """
    from app.cli.output import check_output
    from app.cli.price import estimate_file

    with _explaining_refusals():
        check_output(output, [_name(file)])
        failed = estimate_file(NamedFile(_name(file), file.read()), options, limits, output)
    if strict and failed:
        sys.exit(SOME_FAILED)


def _name(file: BinaryIO) -> str:
    return str(getattr(file, "name", "-"))


@contextlib.contextmanager
def _explaining_refusals() -> Iterator[None]:
    try:
        yield
    except RequestError as error:
        lines = [printable(f"{problem.field}: {problem.message}") for problem in error.errors]
        raise click.ClickException("\n       ".join(lines)) from None


@main.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True), default="-")
def openapi(file: str) -> None:
    """Write the OpenAPI document to FILE, or to standard output."""
    from app.http.api import openapi_document

    try:
        with click.open_file(file, "wb") as output:
            output.write(openapi_document().encode())
    except OSError as error:
        raise click.FileError(file, error.strerror) from None


@main.command("compile")
def compile_kernels() -> None:
    """Compile the kernels now, so that no later start has to."""
    from engine.planning import warm_up

    warm_up()

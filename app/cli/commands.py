"""The `bondbridge` command. Each subcommand imports what it needs, so that all start quickly."""

import os
from typing import BinaryIO

import click

from app.cli.options import options_from, warn_of_misspelt_variables
from app.settings import Limits, Settings
from app.tables.cells import Spelling
from engine.spec.problems import RequestError
from engine.version import ENGINE_VERSION
from workers.runtime.logs import configure_logs
from workers.settings import WorkerSettings


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(ENGINE_VERSION, prog_name="bondbridge")
def main() -> None:
    """Price corporate bonds and CDS with structural credit models."""
    # There is a process for each core already, and a library's threads do not survive a fork.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")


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


@main.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--kind",
    envvar="BONDBRIDGE_KIND",
    show_envvar=True,
    help="The kind of result wanted, such as sensitivities; told from the fields if absent.",
)
@click.option(
    "--book-format",
    type=click.Choice(["csv", "json"]),
    default="csv",
    show_default=True,
    envvar="BONDBRIDGE_BOOK_FORMAT",
    show_envvar=True,
    help="How a portfolio's result is printed.",
)
@options_from(Spelling)
@options_from(Limits)
def price(
    limits: Limits, spelling: Spelling, file: BinaryIO, kind: str | None, book_format: str
) -> None:
    """Price FILE (- for standard input) in this process, and print the result.

    FILE is a JSON request, or a portfolio in CSV, xlsx or JSON.
    """
    from app.cli.book import is_book, print_book
    from app.cli.price import price_json

    body = file.read()
    try:
        if kind == "portfolio" or (kind is None and is_book(body)):
            print_book(body, spelling, limits, book_format)
        else:
            click.echo(price_json(body, kind, limits))
    except RequestError as error:
        lines = [f"{problem.field}: {problem.message}" for problem in error.errors]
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
    """Compile the simulation kernels now, so that no later start has to."""
    from engine.planning import warm_up

    warm_up()

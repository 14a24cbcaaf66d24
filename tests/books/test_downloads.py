"""Reports are written apart from the API. A stopped writer stands for one that takes any time."""

import contextlib
import csv
import io

import openpyxl
import pytest

from tests.app.calls import children_for, open_call
from tests.servers import ROOT, is_running, simulation, until

ROWS, CARRIED = 60, 100


@pytest.fixture(scope="module")
def wide(server):
    """The path of a book that has few positions and many cells."""
    header, line = (ROOT / "examples/holdings.csv").read_text().splitlines()[:2]
    notes = "".join(f",Note {column}" for column in range(CARRIED))
    texts = ["".join(f",r{row}c{column}" for column in range(CARRIED)) for row in range(ROWS)]
    table = "\n".join([header + notes, *(f"{n}{line}{text}" for n, text in enumerate(texts))])
    job_id = server.http.post("/v1/portfolio", content=table).json()["id"]
    assert server.result(job_id)["totals"]["priced"] == ROWS
    return f"/v1/jobs/{job_id}/result"


@pytest.mark.parametrize("ending", ["xlsx", "csv"])
def test_downloads_hold_up_no_probe_or_job_and_stop_when_their_clients_leave(server, wide, ending):
    for idle in children_for(server, "report"):
        idle.kill()
    until(lambda: not children_for(server, "report"))
    writers = set()

    def both_are_stopped():
        for writer in set(children_for(server, "report")) - writers:
            writer.suspend()
            writers.add(writer)
        return len(writers) == 2

    with contextlib.ExitStack() as clients:
        for _ in range(12):
            clients.enter_context(open_call(server, f"{wide}.{ending}"))
        until(both_are_stopped)
        assert server.http.get("/readyz").status_code == 200
        assert server.solve(simulation())["paths"]
        small = {"positions": [{"notional": 1, "request": simulation()}]}
        job_id = server.http.post("/v1/portfolio?wait=55", json=small).json()["id"]
        assert server.http.get(f"/v1/jobs/{job_id}/result.{ending}").status_code == 200
    until(lambda: not any(map(is_running, writers)))


def test_a_child_process_writes_every_cell(server, wide):
    table = csv.reader(server.http.get(f"{wide}.csv").text.splitlines())
    sheet = openpyxl.open(io.BytesIO(server.http.get(f"{wide}.xlsx").content))["positions"]
    for header, *rows in (table, sheet.values):
        notes = [header.index(f"Note {column}") for column in range(CARRIED)]
        cells = [[row[place] for place in notes] for row in rows]
        assert cells == [[f"r{r}c{c}" for c in range(CARRIED)] for r in range(ROWS)]

"""The speed of simulation on one core: `python -m benchmarks.simulation [SECTION...]`.

Efficiency is 1 / (standard error² × processor seconds). Read the ratios, not the times.
"""

import math
import resource
import time
from collections.abc import Iterator

import click
import QuantLib

from benchmarks.runs import Run, show, timed
from engine.planning import warm_up
from tests.cases import CASES, price, request_of

FLAGSHIP = "chang-lee/model-1-15-days-5y"
MILLION = 2**20

Rows = Iterator[list[object]]


def methods() -> None:
    def rows() -> Rows:
        for case in (
            FLAGSHIP,
            "chang-lee/model-1-15-days-1y",
            "chang-lee/model-2-0.9",
            "chang-lee/occupation",
            "zhou/jumps-0.25-2y",
        ):
            body, truth = request_of(case), CASES[case]["expected"]["price"]
            runs = {"uniform_sampling": timed(body, "uniform_sampling", MILLION)}
            if body["covenant"]["type"] != "occupation":  # which the comparisons do not serve
                runs["chang_lee"] = timed(body, "chang_lee", MILLION)
                runs["short_step"] = timed(body, "short_step", MILLION // 4)
            exact = runs["uniform_sampling"]
            for method, run in runs.items():
                yield [
                    case if run is exact else "",
                    f"`{method}`",
                    f"{run.price - truth:+.4f} ± {run.error:.4f}",
                    f"{run.ns_per_path:,.0f}",
                    f"{run.efficiency:,.0f}",
                    "" if run is exact else f"{run.ns_per_path / exact.ns_per_path:.1f}",
                    "" if run is exact else f"{exact.efficiency / run.efficiency:,.0f}",
                ]

    header = ["case", "method", "price error", "ns a path", "efficiency"]
    show("The three methods", [*header, "time ratio", "efficiency ratio"], rows())


def paper() -> None:
    """The paper's text has lost T, σ, the jump rates and the window: these are its §3.1's."""
    columns = [("short_step", 12), ("short_step", 52), ("short_step", 252), ("chang_lee", 252)]

    def rows(immediate_fraction: float) -> Rows:
        for face in (80, 90, 95):
            body = request_of("chang-lee/model-1-15-days-1y", bond={"face": face, "maturity": 1})
            body["process"]["jumps"]["intensity"] = 0.2
            body["covenant"]["immediate_fraction"] = immediate_fraction
            for method, steps in [*columns, ("uniform_sampling", 0)]:
                grid = {"steps_per_year": steps} if steps else {}
                run = timed(body, method, 10**6, repeats=1, **grid)
                seconds = run.ns_per_path / 1e3
                yield [
                    face,
                    f"`{method}`" + (f", {steps} steps" if steps else ""),
                    f"{run.price:.3f}",
                    f"{run.error:.4f}",
                    f"{seconds:.2f}",
                    f"{run.error * seconds:.4f}",
                ]

    header = ["face", "method", "price", "std. error", "CPU s a million", "std. error × CPU"]
    show("Chang and Lee's table 1 (model 1)", header, rows(0))
    show("Chang and Lee's table 2 (model 2, immediate fraction 0.8)", header, rows(0.8))


def covenants() -> None:
    def cost(kind: str, terms: dict[str, float]) -> float:
        body = request_of(FLAGSHIP)
        body["covenant"] |= {"type": kind} | terms
        return timed(body, "uniform_sampling", MILLION // 2).ns_per_path

    def rows() -> Rows:
        for kind in ("parisian", "occupation"):
            for name, hard, easy, label in (
                ("immediate_fraction", 0.99, 0.8, "0.99 against 0.8"),
                ("window", 1 / 252, 0.5, "a day against six months"),
            ):
                one, other = cost(kind, {name: hard}), cost(kind, {name: easy})
                times = [f"{one:.0f}", f"{other:.0f}", f"{one / other:.2f}"]
                yield [f"`{kind}`", f"`{name}` {label}", *times]

    show("Tight covenants", ["covenant", "terms", "ns a path", "against", "ratio"], rows())


def scaling() -> None:
    def rows() -> Rows:
        for paths in (10**6, 10**7, 10**8):
            run = timed(request_of(FLAGSHIP), "uniform_sampling", paths, repeats=1)
            error = run.price - CASES[FLAGSHIP]["expected"]["price"]
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts KiB
            costs = [f"{run.seconds:.2f}", f"{run.ns_per_path:.0f}", f"{peak:.0f}"]
            yield [f"{paths:,}", f"{error:+.5f} ± {run.error:.5f}", *costs]

    show("Scaling", ["paths", "price error", "seconds", "ns a path", "peak MiB"], rows())


def peer() -> None:
    """A bond that recovers the whole firm is the firm less a down-and-out call on it."""
    body = request_of("ishizaka/3.1")
    truth = price(body).price
    runs = {
        "`uniform_sampling`": timed(body, "uniform_sampling", MILLION),
        "`MCBarrierEngine`": min((_quantlib(body) for _ in range(3)), key=lambda run: run.seconds),
    }
    best = runs["`uniform_sampling`"].efficiency
    show(
        "First passage without jumps, against QuantLib",
        ["engine", "price error", "ns a path", "efficiency ratio"],
        (
            [
                name,
                f"{run.price - truth:+.1e} ± {run.error:.1e}",
                f"{run.ns_per_path:.0f}",
                f"{best / run.efficiency:.3g}",
            ]
            for name, run in runs.items()
        ),
    )


def _quantlib(body: dict) -> Run:
    ql, firm, bond = QuantLib, body["process"], body["bond"]
    started = time.process_time()
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(firm["value"])),
        ql.YieldTermStructureHandle(ql.FlatForward(today, body["rates"]["rate"], days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), firm["volatility"], days)
        ),
    )
    call = ql.BarrierOption(
        ql.Barrier.DownOut,
        body["covenant"]["barrier"]["level"],
        0.0,
        ql.PlainVanillaPayoff(ql.Option.Call, bond["face"]),
        ql.EuropeanExercise(today + math.ceil(365 * bond["maturity"])),
    )
    call.setPricingEngine(
        ql.MCBarrierEngine(
            process, "pseudorandom", timeSteps=1, isBiased=False, requiredSamples=MILLION, seed=1
        )
    )
    value = firm["value"] - call.NPV()
    return Run(value, call.errorEstimate(), MILLION, time.process_time() - started)


SECTIONS = {section.__name__: section for section in (methods, paper, covenants, scaling, peer)}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    warm_up()
    for name in sections or SECTIONS:
        SECTIONS[name]()


if __name__ == "__main__":
    main()

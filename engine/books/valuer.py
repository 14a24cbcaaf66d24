"""The steps by which any book is valued. The command and the workers both drive them.

1. Each *unit*, which is a distinct request or an issuer, is answered once.
2. The book's *lines*, one for each position, become pages of positions.
3. If the book asks for its credit VaR, that is simulated.
4. The conclusion adds everything up.

Steps pass *notes* to later ones: pieces of JSON under names that are unique in the book. So any
process can do any step, and the result has the same bits however they were shared out.
"""

import gc
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import starmap
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from engine.books.paged_result import Conclusion
from engine.spec.base import Spec
from engine.spec.problems import Problem, RequestError
from engine.spec.reading import TableReading
from engine.stages import Stages, finish_together
from engine.work import Work

if TYPE_CHECKING:  # a process that only reads a book need not load the numerics
    from engine.planning import AnyRequest

T = TypeVar("T")
U = TypeVar("U")
L = TypeVar("L")

PAGE = 200
"""Lines that are valued at a time, so that nobody holds a whole book's results."""

BATCH_SECONDS = 0.1
"""The most that a batch of several units is estimated to take. A slower unit is worth a job."""

Planner = Callable[["AnyRequest"], Stages[T]]
Notes = dict[str, bytes]
Read = Callable[[Sequence[str]], list[bytes]]
"""Gives the notes that have these names."""
OnFault = Callable[[Exception], Problem]
"""Gives the error of the positions on which the engine stopped."""


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause the garbage collector over a brief step, whose many objects are about to go anyway."""
    if was_enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Page(NamedTuple):
    """The result of one page of lines."""

    positions: bytes  # a JSON list of PositionResult
    notes: Notes


class Valuer(ABC, Generic[U, L]):
    """How one kind of book is valued. U is its unit, and L its line."""

    result_type: ClassVar[type[Spec]]
    """What a unit's request gives."""
    batch_size: ClassVar[int] = 1
    """How many units to plan together. It must be 1 unless `seconds` tells the slow ones."""
    has_simulation = False

    def __init__(self, units: int, pages: int, reading: TableReading | None) -> None:
        self.units, self.pages = units, pages
        self.reading = {"reading": reading.model_dump(mode="json")} if reading else {}

    @abstractmethod
    def request(self, unit: U) -> "AnyRequest":
        """The unit as a request to the engine. Raises RequestError."""

    @abstractmethod
    def seconds(self, unit: U) -> float:
        """A rough time for that request on one core, told without validating it."""

    @abstractmethod
    def notes(self, number: int, unit: U, outcome: Any) -> Notes:
        """What later steps need of a unit's outcome, which is its result or a Problem."""

    @abstractmethod
    def needs(self, lines: Sequence[L]) -> list[str]:
        """The names of the units' notes that these lines need. Later steps may not read those."""

    @abstractmethod
    def page(self, number: int, lines: Sequence[L], notes: Mapping[str, bytes]) -> Page:
        """The positions of these lines, given the notes that they need."""

    def simulation(self, read: Read, max_work: float) -> Work[Spec]:
        """The work that follows the pages, if `has_simulation`. Raises RequestError."""
        raise NotImplementedError

    @abstractmethod
    def conclusion(self, read: Read, simulated: Any) -> Conclusion:
        """All of the result but its positions, given the simulation's result or None."""

    def batches(self, units: Iterable[U], first: int = 0) -> Iterator[dict[int, U]]:
        """These units by their numbers, in runs that are brief enough to be planned together."""
        batch, seconds = dict[int, U](), 0.0
        for number, unit in enumerate(units, first):
            seconds += self.seconds(unit)
            if batch and (len(batch) == self.batch_size or seconds > BATCH_SECONDS):
                yield batch
                batch, seconds = {}, self.seconds(unit)
            batch[number] = unit
        if batch:
            yield batch

    @without_collecting()
    def answers(
        self, batch: Mapping[int, U], plan: Planner[Spec | T], on_fault: OnFault
    ) -> dict[int, Notes | T]:
        """The notes of each unit, or else the work that `plan` gave for its request."""

        def stages(number: int, unit: U) -> Stages[Notes | T]:
            try:
                request = self.request(unit)
                yield
                outcome = yield from plan(request)
            except Exception as error:
                outcome = problem_of(error, on_fault)
            yield
            return self.notes(number, unit, outcome) if isinstance(outcome, Spec) else outcome

        return dict(zip(batch, finish_together([*starmap(stages, batch.items())]), strict=True))


def problem_of(error: Exception, on_fault: OnFault) -> Problem:
    """The error of a unit's positions. Whatever goes wrong with a unit stays with them."""
    return error.problem if isinstance(error, RequestError) else on_fault(error)


def pages(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """The items in order, `PAGE` at a time."""
    return (items[first : first + PAGE] for first in range(0, len(items), PAGE))


def page_count(items: int) -> int:
    return -(-items // PAGE)

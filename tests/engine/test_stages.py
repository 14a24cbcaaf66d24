"""Computations that take their stages together."""

import numpy as np
import pytest

from engine.stages import finish, finish_together


def counting(name, stages, log):
    with np.errstate(divide="ignore"):
        for stage in range(stages):
            log.append((name, stage, np.geterr()["divide"]))
            yield
    if name == "fault":
        raise KeyboardInterrupt
    return name


def test_each_stage_is_taken_by_all_before_the_next_and_results_keep_their_order():
    log, before = [], np.geterr()
    assert finish_together([counting("a", 2, log), counting("b", 1, log)]) == ["a", "b"]
    assert log == [("a", 0, "ignore"), ("b", 0, "ignore"), ("a", 1, "ignore")]
    assert finish(counting("c", 3, log)) == "c"
    assert np.geterr() == before


def test_an_interruption_closes_the_others_and_leaves_nothing_switched():
    other, before = counting("a", 5, []), np.geterr()
    with pytest.raises(KeyboardInterrupt):
        finish_together([other, counting("fault", 1, [])])
    assert (other.gi_frame, np.geterr()) == (None, before)

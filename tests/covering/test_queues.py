import numpy as np
import pytest

import decomp
from decomp.covering.answers.simulation import simulate
from decomp.covering.instance.queues import expected_wait

RATES = {"service_rate": 96, "visit_rate": 0.01}
MARKOV_CHAIN = [
    (1, 45.39560, 27.70368),
    (2, 99.82849, 104.63873),
    (3, 159.15465, 191.09494),
    (5, 287.06581, 372.38520),
]


def promises(servers):
    return (
        decomp.QueueLength(max_length=2, probability=0.95, servers=servers, **RATES),
        decomp.QueueTime(max_minutes=40, probability=0.85, servers=servers, **RATES),
    )


@pytest.mark.parametrize(("servers", "length", "time"), MARKOV_CHAIN)
def test_arrival_rates_match_the_markov_chain(servers, length, time):
    assert [promise.max_arrivals for promise in promises(servers)] == pytest.approx([length, time], abs=1e-5)


@pytest.mark.parametrize("servers", [1, 2, 5])
def test_the_simulation_agrees_with_the_formulas(servers):
    for promise in promises(servers):
        simulated = simulate(promise, promise.max_arrivals, 400_000, np.random.default_rng(1))
        assert simulated.low <= promise.probability <= simulated.high
        assert simulated.high - simulated.low < 0.02


def test_the_time_formula_is_continuous_where_it_divides_by_zero():
    promise = promises(3)[1]
    assert promise.risk(192) == pytest.approx(promise.risk(192 + 1e-7))


def test_the_mean_wait_of_one_half_busy_server_is_one_service():
    assert expected_wait(48, 96, 1) == pytest.approx(15)


def test_an_impossible_time_names_the_shortest():
    with pytest.raises(decomp.InputError, match=r"shortest time possible is 28\.46"):
        decomp.QueueTime(max_minutes=20, probability=0.85, **RATES)

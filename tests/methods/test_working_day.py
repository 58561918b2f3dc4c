"""The search, regions, pools and `polish` under the rules of a working day."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import Break, Customer, Depot, Problem, Route, Shipment, VehicleType
from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.problem import usable_types
from hvrp_mip.evaluation.arrays import Tour, ids_of, translate
from hvrp_mip.evaluation.route import costs_by_type
from hvrp_mip.evaluation.route_pool import bundle_of
from hvrp_mip.methods import decomposition
from hvrp_mip.methods.lifecycle import new_run
from hvrp_mip.methods.population_search import prepared_search
from hvrp_mip.methods.run import Options, Reporter
from tests.brute_force import optimum
from tests.random_problems import FEATURES, RULES, WORKING_DAY, random_problem


def small_problem(seed, size=4):
    """Each rule in turn: first alone, and then in a random mix."""
    rng, features = random.Random(seed), {WORKING_DAY[seed % len(WORKING_DAY)]}
    if seed >= len(WORKING_DAY):
        features |= {*rng.sample(WORKING_DAY, rng.randint(1, 5)), *rng.sample(FEATURES + RULES, 3)}
    return random_problem(seed, size, features)


def test_compiled_prices_are_the_checkers():
    valid = 0
    for seed in range(120):
        problem, rng = small_problem(seed, 6), random.Random(seed)
        if not (fleet := usable_types(problem)):
            continue
        orders = [rng.sample(range(1, 7), rng.randint(1, 4)) for _ in range(12)]
        arrays, checker = translate(problem), RouteChecker(problem)
        for order in orders[:4] if arrays.rich else ():
            order.insert(rng.randint(0, len(order)), 0)
        costs = costs_by_type(arrays, *bundle_of([Tour(0, tuple(order)) for order in orders]))
        for order, row in zip(orders, costs, strict=True):
            for vehicle, cost in zip(fleet, row, strict=False):
                priced, faults = checker.examine(
                    Route(vehicle.name, ids_of(problem, vehicle, order))
                )
                assert cost == pytest.approx(math.inf if faults else priced.cost), problem.name
                valid += not faults
    assert valid > 700


@pytest.mark.parametrize("seed", range(39))
def test_the_search_alone_finds_the_optimum(seed, caplog):
    problem = small_problem(seed)
    run = new_run(problem, None, 4000, 0, 1, Options(), Reporter())
    if usable_types(problem):
        with prepared_search(run) as rounds:
            rounds.play(run.budget)
        assert (run.best_cost, caplog.text) == (pytest.approx(optimum(problem)), "")


def town(size):
    """With every rule, and vehicles to spare."""
    rng = np.random.default_rng(size)
    customers = [
        Customer(
            f"c{number}",
            rng.integers(0, 5),
            {"van": 4, "bike": 2},
            x=rng.uniform(-20, 20),
            y=rng.uniform(-20, 20),
            pickup=rng.integers(0, 3),
            windows=[(60, 200), (300, 420)] if number % 3 else None,
            release_time=rng.choice([0, 0, 120]),
            group=f"g{number // 3}" if number < 12 else None,
            skip_cost=15 if number % 7 == 6 and number > 12 else None,
        )
        for number in range(size)
    ]
    shipments = [Shipment(f"c{at}", f"c{at + 7}", 2) for at in (13, 14, 15, 21)]
    van = VehicleType("van", 25, fixed_cost=60, max_duration=200, end_depot="yard")
    fleet = [
        replace(van, max_overtime=60, cost_per_overtime=1, cost_per_load_distance=0.01),
        VehicleType("bike", 9, fixed_cost=40, max_trips=None, window=(30, 450)),
    ]
    return Problem(
        customers,
        [replace(vehicle, breaks=[Break((200, 280), 30)]) for vehicle in fleet],
        depots=[Depot(x=0, y=0, service_time=8), Depot("yard", x=10, y=10)],
        shipments=shipments,
    )


def test_regions_keep_groups_and_shipments_whole(monkeypatch, caplog):
    problem = town(70)
    whole = hvrp_mip.solve(problem, iterations=12_000)
    monkeypatch.setattr(decomposition, "MAX_WHOLE_CUSTOMERS", 20)
    schedule = decomposition.Schedule(region=20, least_routes=2)
    monkeypatch.setattr(decomposition, "SCHEDULE", schedule)
    in_regions = hvrp_mip.solve(problem, iterations=12_000, threads=2)
    assert hvrp_mip.check(problem, in_regions).valid
    assert in_regions.cost < 1.25 * whole.cost
    assert not caplog.records


def test_pools_hold_reloads_and_polish_mixes_them(tmp_path, caplog):
    problem = town(50)
    runs = [hvrp_mip.solve(problem, iterations=60, seed=s, keep_pool=True) for s in range(3)]
    for number, run in enumerate(runs):
        hvrp_mip.write_pool(run.pool, tmp_path / f"{number}.pool")
    saved = hvrp_mip.read_pool(tmp_path / "0.pool", problem)
    assert any("depot" in route.stops for route in saved)
    assert list(saved) == list(runs[0].pool)
    result = hvrp_mip.polish(problem, sorted(tmp_path.iterdir()), iterations=10_000)
    assert hvrp_mip.check(problem, result).valid
    assert result.mixing.lp_bound <= result.cost + 1e-6 < min(run.cost for run in runs)
    assert result.mixing.duals["c0"] == result.mixing.duals["c2"]
    assert not caplog.records


def test_polish_names_the_routes_that_break_a_rule(caplog):
    problem = town(30)
    plan = hvrp_mip.solve(problem, iterations=300)
    faulty = [["c0", "c1"], ["c13"], ["c12", "depot", "depot", "c16"]]
    result = hvrp_mip.polish(problem, {"plan": plan, "mine": faulty}, iterations=100)
    assert result.cost <= plan.cost
    assert [record.getMessage().count("is left out") for record in caplog.records] == [1, 1, 1]
    assert "or others of its group" in caplog.text
    assert "needs 'c20' on the same route" in caplog.text

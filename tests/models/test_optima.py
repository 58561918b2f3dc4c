"""Each formulation, on each solver and with no start, against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import Customer, Problem, Road, VehicleType
from tests.brute_force import optimum
from tests.models.formulations import both_solvers, default_forms, every_form, main_forms
from tests.random_problems import FEATURES, random_problem

AWKWARD = {"zero demands", "asymmetry", "missing arcs"}


@pytest.fixture
def prove(name, form, solver, caplog):
    def run(problem):
        best = optimum(problem)
        result = hvrp_mip.solve(
            problem, name, form=form, solver=solver, heuristic_start=False, time_limit=120
        )
        if best == math.inf:
            assert (result.status, result.cost) == ("infeasible", None), problem.name
        else:
            assert result.status == "optimal", problem.name
            assert result.cost == pytest.approx(best, rel=1e-6, abs=0), problem.name
            assert result.lower_bound <= best * (1 + 1e-12), problem.name
        assert not caplog.records
        return result

    return run


def mixed(seed, size, always):
    rng = np.random.default_rng(seed)
    return random_problem(seed, size, always | {f for f in FEATURES if rng.random() < 0.5})


@both_solvers
@every_form
def test_random_problems(prove):
    statuses = {prove(mixed(seed, 3 + seed % 3, AWKWARD)).status for seed in range(16)}
    assert statuses == {"optimal", "infeasible"}


@both_solvers
@main_forms
def test_parallel_arcs_under_a_duration_limit(prove):
    always = AWKWARD | {"parallel arcs", "durations"}
    results = [prove(mixed(seed, 4, always)) for seed in range(100, 108)]
    assert any(len(set(route.roads)) > 1 for result in results for route in result.routes)


@both_solvers
@default_forms
def test_seven_customers(prove):
    for seed in range(200, 202):
        prove(mixed(seed, 7, AWKWARD | {"parallel arcs"}))


def line(demands, positions, vehicle):
    points = [(x, 0) for x in (0, *positions)]
    return Problem.from_arrays([0, *demands], [vehicle], coordinates=points)


@both_solvers
@main_forms
@pytest.mark.parametrize("demand", [0, 1e-12])
def test_no_loop_of_weightless_customers_is_left_detached(prove, demand):
    problem = line([1, *[demand] * 3], [1, 100, 101, 102], VehicleType("van", 2))
    assert prove(problem).cost == 204


@both_solvers
@main_forms
def test_limits_hold_to_the_last_digit(prove):
    for spare, routes in ((0, 2), (1, 1)):
        van = VehicleType("van", 10**12 + spare)
        assert len(prove(line([5e11, 5e11 + 1], [5, 6], van)).routes) == routes
    corner = Problem.from_arrays([0, 1, 1], [VehicleType("van", 2)], coordinates=np.eye(3, 2)[::-1])
    for short_by, routes in ((2e-6, 2), (5e-7, 1)):
        van = VehicleType("van", 2, max_duration=2 + math.sqrt(2) - short_by)
        assert len(prove(replace(corner, vehicle_types=[van])).routes) == routes


@both_solvers
@main_forms
@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_units_do_not_matter(prove, unit):
    base = random_problem(3, 4, {"asymmetry", "fixed costs"})
    distance = base.roads["r0"].distance
    fleet = [
        replace(v, capacity=v.capacity * unit, fixed_cost=v.fixed_cost * unit, max_duration=9e9)
        for v in base.vehicle_types
    ]
    customers = [Customer(c.id, c.demand * unit) for c in base.customers]
    prove(Problem(customers, fleet, roads={"r": Road(distance * unit, distance * 1e8)}))


@both_solvers
@main_forms
def test_a_huge_arc_that_must_be_driven_does_not_hide_the_other_costs(prove):
    lengths = np.random.default_rng(0).uniform(1e4, 1e5, (5, 5))
    lengths[0, 1:] = [1e18, 2147483647, 1e18, 1e18]
    prove(Problem.from_arrays([0] * 5, [VehicleType("van")], distance=lengths))


def mixed_magnitudes(seed):
    """Some demands or times are a million to a trillion times the others, and limits are tight."""
    rng = np.random.default_rng(seed)
    distance, time = rng.integers(1, 30, (2, 5, 5)).astype(float)
    demands, huge = rng.integers(0, 9, 4).astype(float), 10.0 ** rng.integers(6, 13)
    if seed % 2:
        demands[rng.random(4) < 0.4] *= huge
    else:
        time[rng.random((5, 5)) < 0.3] *= huge
    fleet = []
    for name in "ab":
        stops = 1 + rng.permutation(4)[: rng.integers(2, 5)]
        capacity = max(demands.max(), demands[stops - 1].sum() + rng.integers(-1, 2))
        limit = None if seed % 2 else time[[0, *stops], [*stops, 0]].sum() + rng.integers(-1, 2)
        fleet.append(VehicleType(name, capacity, fixed_cost=rng.integers(30), max_duration=limit))
    return Problem.from_arrays([0, *demands], fleet, distance=distance, time=time)


@both_solvers
@main_forms
def test_mixed_magnitudes(prove):
    for seed in range(12):
        prove(mixed_magnitudes(seed))


@pytest.mark.parametrize("method", ["auto", "connection", "flow", "partition"])
def test_no_proof_overlooks_a_route_at_the_edge_of_the_checker_s_tolerance(method):
    distance = [[0, 5, 5], [5, 0, 1.0000009995], [5, 9, 0]]
    fleet = [VehicleType("van", count=1, max_duration=11)]
    result = hvrp_mip.solve(Problem.from_arrays([0, 0, 0], fleet, distance=distance), method)
    assert (result.status, len(result.routes)) == ("optimal", 1)

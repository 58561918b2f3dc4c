"""Public functions that are given the wrong type of object."""

import pytest

import hvrp_mip
from hvrp_mip import InputError, Pool, Problem, Route, VehicleType

PROBLEM = Problem.from_arrays([0, 1], [VehicleType("van", 1)], coordinates=[(0, 0), (3, 4)])
ROUTES = [Route("van", ["1"])]
VERDICT = hvrp_mip.check(PROBLEM, ROUTES)


def test_a_pool_can_be_made_of_routes(tmp_path):
    pool = Pool(PROBLEM, ROUTES, [])
    hvrp_mip.write_pool(pool, tmp_path / "own.pool")
    assert list(pool) == list(hvrp_mip.read_pool(tmp_path / "own.pool", PROBLEM)) == ROUTES
    assert hvrp_mip.polish(PROBLEM, pool).cost == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda path: hvrp_mip.write_plan(VERDICT, path), "expected a Result"),
        (lambda path: hvrp_mip.write_plan(ROUTES, path), "expected a Result"),
        (lambda path: hvrp_mip.write(VERDICT, path), "expected a Problem"),
        (lambda path: hvrp_mip.write(PROBLEM, None), "expected the path"),
        (lambda path: hvrp_mip.read_plan(PROBLEM, path), "expected a Problem"),
        (lambda path: hvrp_mip.read_pool(path, None), "expected a Problem"),
        (lambda path: hvrp_mip.check(path, ROUTES), "expected a Problem"),
        (lambda path: Pool(path, ROUTES, []), "expected a Problem"),
        (lambda path: Pool(PROBLEM, ["1"], []), "must be a Route or a list of ids"),
        (lambda path: hvrp_mip.solve(PROBLEM, on_plan=path), "on_plan must be a function"),
        (lambda path: hvrp_mip.solve(PROBLEM, on_progress=True), "on_progress must be a function"),
        (lambda path: hvrp_mip.solve(PROBLEM).plot(path), "expected matplotlib axes"),
    ],
)
def test_the_error_names_what_was_expected(call, message, tmp_path):
    with pytest.raises(InputError, match=message):
        call(tmp_path / "file.json")

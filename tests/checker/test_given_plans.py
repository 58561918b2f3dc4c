import numpy as np
import pytest

import hvrp_mip
from hvrp_mip import InputError, Problem, Route, VehicleType

FLEET = [VehicleType("bike", 2, count=1, cost_per_distance=0.5), VehicleType("van", 9)]
PROBLEM = Problem.from_arrays([0, 1, 1, 2], FLEET, coordinates=[(0, 0), (1, 0), (2, 0), (0, 5)])
TYPED = [Route("van", ["1", "2"]), Route("bike", ["3"])]


@pytest.mark.parametrize(
    "plan",
    [
        [["1", "2"], ["3"]],
        ((1, 2), (3,), ()),
        [np.array([0, 1, 2, 0]), np.array([0, 3, 0])],
        [{"stops": ["1", "2"]}, {"vehicle_type": "bike", "stops": ["3"]}],
        [TYPED[0], ["3"]],
    ],
)
def test_plain_routes_get_the_cheapest_types_within_the_fleet(plan):
    assert hvrp_mip.check(PROBLEM, plan) == hvrp_mip.check(PROBLEM, TYPED)


def test_a_stated_type_stays_and_uses_up_its_vehicle():
    verdict = hvrp_mip.check(PROBLEM, [Route("bike", ["1", "2"]), ["3"]])
    assert [route.vehicle_type for route in verdict.routes] == ["bike", "van"]


def test_roads_count_only_beside_a_type(caplog):
    route = {"stops": [1, 2, 3], "roads": ["ferry"] * 4}
    assert not hvrp_mip.check(PROBLEM, [{**route, "vehicle_type": "van"}]).valid
    assert hvrp_mip.check(PROBLEM, [route]).valid
    assert "names its roads but no vehicle_type" in caplog.text


def test_a_wrong_id_is_a_violation():
    assert "no customer '7'" in hvrp_mip.check(PROBLEM, [[1, 2], [3, 7]]).violations[0]


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (["1", "2"], "each route must be a Route or a list of ids, not '1'"),
        ([[1.5]], "each stop must be text"),
    ],
)
def test_other_lists_are_refused(plan, cause):
    with pytest.raises(InputError, match=cause):
        hvrp_mip.check(PROBLEM, plan)


def test_a_pool_of_plain_routes_can_be_saved(tmp_path):
    pool = hvrp_mip.Pool(PROBLEM, [[1, 2], [3], [1, 2, 3]], [[1, 2], [3]])
    assert [route.vehicle_type for route in pool] == ["bike", "bike", "van"]
    assert list(pool.plan) == TYPED
    hvrp_mip.write_pool(pool, tmp_path / "pool")
    assert hvrp_mip.read_pool(tmp_path / "pool", PROBLEM) == pool


def test_plain_routes_start_a_model():
    model = hvrp_mip.flow_model(PROBLEM)
    assert hvrp_mip.solve(model, start=[[1, 2], [3]], time_limit=0, heuristic_start=False).cost == 9


def test_sources_of_polish_may_be_named(saved):
    path = saved({"routes": [{"vehicle_type": "van", "stops": [1, 2, 3]}]})
    sources = {"mine": [[[1], [2], [3]], TYPED], "yesterday": path, "one": {"stops": [3]}}
    mixing = hvrp_mip.polish(PROBLEM, sources, [[1, 2]], iterations=10).mixing
    assert mixing.sources == {
        "mine": 9,
        "yesterday": pytest.approx(7 + 29**0.5),
        "one": None,
        "source 4": None,
    }
    with pytest.raises(InputError, match="two sources have the name 'mine'"):
        hvrp_mip.polish(PROBLEM, sources, {"mine": TYPED})
    with pytest.raises(InputError, match="mine: each source of routes must be a list"):
        hvrp_mip.polish(PROBLEM, {"mine": 3})

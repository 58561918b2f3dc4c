"""Readers and checker against costs that other people computed."""

import csv
import re

import pytest

import hvrp_mip
from hvrp_mip import Route
from hvrp_mip.cli.bench.trials import find_best_known


def priced(problem, plan):
    verdict = hvrp_mip.check(problem, plan)
    assert verdict.violations == ()
    return verdict.cost


def best_known(benchmarks):
    with (benchmarks / "best-known.csv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_every_listed_file_is_read_with_its_size(benchmarks):
    rows = best_known(benchmarks)
    assert len(rows) > 100
    for name, row in rows.items():
        assert len(hvrp_mip.read(benchmarks / name).customers) == int(row["customers"]), name


def test_every_xh_solution_has_its_best_known_cost(benchmarks):
    rows, solutions = best_known(benchmarks), sorted((benchmarks / "xh").glob("*.sol"))
    assert len(solutions) == sum(name.startswith("xh/") for name in rows) > 0
    for path in solutions:
        file = path.with_suffix(".vrp")
        problem = find_best_known(file).restate(hvrp_mip.read(file))
        known = float(rows[f"xh/{path.stem}.vrp"]["best_known"])
        assert priced(problem, hvrp_mip.read_plan(path, problem)) == pytest.approx(known, abs=0.1)


@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("E-n22-k4", None, 375),
        ("E-n31-k7", None, 379),
        ("P-n16-k8", None, 450),
        ("X-n101-k25", None, 27591),
        ("CMT6", "none", 555.43),
        ("Ghent1", None, 469531),
    ],
)
def test_cvrp_solutions_have_their_published_cost(benchmarks, name, rounding, cost):
    problem = hvrp_mip.read(benchmarks / "cvrp" / f"{name}.vrp", rounding=rounding)
    plan = hvrp_mip.read_plan(benchmarks / "cvrp" / f"{name}.sol", problem)
    assert priced(problem, plan) == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(
    ("folder", "rounding", "scale", "tolerance"),
    [
        ("vrptw", "dimacs", 1, 1e-6),
        ("pcvrptw", "dimacs", 10, 1e-6),
        ("mdvrptw", None, 1000, 0.02),  # their costs are sums of legs rounded to 0.001
        ("sdvrptw", None, 1000, 0.02),
        ("tsp", None, 1, 0),
        ("vrpb", None, 1, 0),
        ("mtvrptwr", None, 10, 1e-6),
        ("gvrp", None, 1, 0),
    ],
)
def test_plans_with_rules_have_their_published_cost(benchmarks, folder, rounding, scale, tolerance):
    paths = sorted((benchmarks / folder).glob("*.sol"))
    assert paths
    for path in paths:
        problem = hvrp_mip.read(path.with_suffix(".vrp"), rounding=rounding)
        plan = hvrp_mip.read_plan(path, problem)
        assert priced(problem, plan) == pytest.approx(plan.stated_cost / scale, abs=tolerance), path


def test_cordeau_p01_is_solved_to_its_best_known_cost(benchmarks):
    result = hvrp_mip.solve(hvrp_mip.read(benchmarks / "cordeau/p01.txt"), iterations=50_000)
    assert round(result.cost, 2) == 576.87


def test_each_customer_of_li_and_lim_is_one_end_of_one_shipment(benchmarks):
    paths = sorted((benchmarks / "li-lim").glob("*.txt"))
    assert paths
    for path in paths:
        problem = hvrp_mip.read(path)
        ends = sorted(int(end) for s in problem.shipments for end in (s.origin, s.destination))
        assert ends == list(range(1, len(path.read_text().strip().splitlines()) - 1)), path


def test_the_solutions_printed_by_gendreau_et_al(benchmarks, papers):
    text = (papers / "gendreau-tabu-search.txt").read_text(encoding="utf-8")
    solutions = re.findall(r"^Instance (\d+)\n(.*?)^Solution cost : (\S+)", text, re.M | re.S)
    families = ["vfmpf"] * 12 + ["vfmpv"] * 8
    for family, (number, table, cost) in zip(families, solutions, strict=True):
        problem = hvrp_mip.read(benchmarks / "golden" / f"{family}{int(number):02}.txt")
        rows = [row.split("\t") for row in table.splitlines() if row[:1].isdigit()]
        routes = [Route(row[2], re.findall(r"\d+", row[5])) for row in rows]
        assert priced(problem, routes) == pytest.approx(float(cost), abs=0.011), (family, number)


def test_the_solutions_printed_by_penna_et_al(benchmarks, papers):
    text = (papers / "penna-ils-rvnd.txt").read_text(encoding="utf-8")
    solutions = re.split(r"\*\*Instance \d+:\*\* \d+ routes, cost ", text)[1:]
    files = ("Taillard_19", "Taillard_20", "vfmpfv20", "vfmpf20")
    for name, solution in zip(files, solutions, strict=True):
        problem = hvrp_mip.read(benchmarks / "golden" / f"{name}.txt")
        rows = re.findall(r"\(([A-F])\): 0 ([\d ]+?) 0\b", solution)
        cost = priced(problem, [Route(kind, stops.split()) for kind, stops in rows])
        assert cost == pytest.approx(float(solution.split()[0]), abs=0.011), name


# The total printed for problem 20 is 300 short of the sum of its printed parts.
@pytest.mark.parametrize(("table", "number", "cost"), [(11, 16, 3268.7012), (12, 20, 4834.1666)])
def test_the_solutions_printed_by_liu(benchmarks, papers, table, number, cost):
    text = (papers / "liu-population-heuristic.txt").read_text(encoding="utf-8")
    printed = text.partition(f"\nTable {table} Problem")[2].partition("Total fixed")[0]
    names = str.maketrans(
        "123\N{CYRILLIC CAPITAL LETTER VE}\N{CYRILLIC CAPITAL LETTER ES}", "ABCBC"
    )
    rows = re.findall(r"^\d+\t(.)\t(.*)", printed, re.M)
    routes = [Route(kind.translate(names), stops.split()) for kind, stops in rows]
    problem = hvrp_mip.read(benchmarks / "golden" / f"Taillard_{number}.txt")
    assert priced(problem, routes) == pytest.approx(cost, abs=0.001)

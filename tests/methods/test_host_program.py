"""The package as a guest in another program, and on a machine that has had a crash."""

import os
import subprocess
import sys

import highspy
import pytest

import hvrp_mip
from tests.conftest import INSTANCES

SAMPLE = INSTANCES / "market-town.json"


def output_of(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert (process.returncode, process.stderr) == (0, "")
    return process.stdout.split()


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_hosts_highs_may_use_any_number_of_threads(threads):
    problem = hvrp_mip.multigraph_problem(5, 0)
    assert hvrp_mip.lp_bound(hvrp_mip.flow_model(problem)).bound > 0
    assert hvrp_mip.solve(problem, "exact", iterations=1, heuristic_start=False).lower_bound
    host = highspy.Highs()
    host.setOptionValue("output_flag", False)
    host.setOptionValue("threads", threads)
    x = host.addVariable(0, 9)
    host.addConstr(x >= 2)
    host.minimize(x)
    assert host.getModelStatus() == highspy.HighsModelStatus.kOptimal


LATE_THREAD = """
import sys, threading
import hvrp_mip

def work():
    threading.main_thread().join()
    print(hvrp_mip.solve(hvrp_mip.read(sys.argv[1]), iterations=2000, threads=2).cost)
    small = hvrp_mip.multigraph_problem(4, 0)
    print(hvrp_mip.solve(small, "flow", heuristic_start=False, solver="cpsat").status)

threading.Thread(target=work).start()
"""


def test_a_solve_may_outlive_the_main_thread():
    cost = hvrp_mip.solve(hvrp_mip.read(SAMPLE), iterations=2000, threads=2).cost
    assert output_of("-c", LATE_THREAD, SAMPLE) == [str(cost), "optimal"]


KERNEL = """
from hvrp_mip.evaluation.compiler import kernel

@kernel
def doubled(number):
    return 2 * number

print(doubled(21), len(doubled.stats.cache_hits))
"""


def test_a_damaged_compile_cache_is_rebuilt(saved, tmp_path):
    script, cache = saved(KERNEL, "doubling.py"), tmp_path / "cache"
    assert output_of(script, HVRP_MIP_CACHE=str(cache)) == ["42", "0"]
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = cache.rglob(pattern)
        file.write_bytes(b"")
        assert output_of(script, HVRP_MIP_CACHE=str(cache)) == ["42", "0"]
    assert output_of(script, HVRP_MIP_CACHE=str(cache)) == ["42", "1"]

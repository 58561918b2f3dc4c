import json
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import hvrp_mip
from hvrp_mip.cli import main
from hvrp_mip.exact import subsets
from hvrp_mip.heuristics.papers.catalog import HEURISTICS
from hvrp_mip.methods.registry import METHODS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
INSTANCES = ROOT / "instances"
SEARCH_ALONE = "auto without its exact shortcut"
# One of two processes gets these, and compiles the papers' heuristics while the other does auto.
_FIRST_HALF = (
    *("papers/", "models/", "solvers/"),
    *("hard_inputs", "polish", "studies", "lessons", "docs"),
    *("rounding", "magnitudes", "test_partial", "wrong_types", "published_costs"),
    *("host_program", "test_parallel", "model_commands", "tables/", "report/"),
)


def pytest_addoption(parser):
    parser.addoption(
        "--data",
        type=Path,
        default=ROOT.parent / "shared",
        help="a folder with benchmarks/ and papers/; tests that need it skip if it is absent",
    )


def pytest_configure():
    # A shell starts background jobs deaf to Ctrl-C, and the tests that press it would then hang.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        is_first = any(name in item.nodeid.partition("::")[0] for name in _FIRST_HALF)
        item.add_marker(pytest.mark.xdist_group("first" if is_first else "second"))


def _data(request, name):
    folder = request.config.getoption("--data") / name
    if not folder.is_dir():
        pytest.skip(f"needs {name}/ in the --data folder")
    return folder


@pytest.fixture
def benchmarks(request):
    return _data(request, "benchmarks")


@pytest.fixture
def papers(request):
    return _data(request, "papers")


@pytest.fixture
def without_shortcut(monkeypatch):
    monkeypatch.setattr(subsets, "MAX_CUSTOMERS", 0)


@pytest.fixture(params=[*METHODS, SEARCH_ALONE])
def method(request):
    """Every registered method, so that a new one joins each test that asks for this."""
    if request.param != SEARCH_ALONE:
        return request.param
    request.getfixturevalue("without_shortcut")
    return "auto"


@pytest.fixture
def solve(method):
    def run(problem, **options):
        iterations = 2000 if method in HEURISTICS and method != "greedy" else 20_000
        try:
            return hvrp_mip.solve(problem, method, **{"iterations": iterations, **options})
        except hvrp_mip.InputError as error:
            if method == "tabu" and "cannot honour" in str(error):
                pytest.skip("outside the problem of this method's paper")
            raise

    return run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    """Put a problem, a JSON document, text or bytes in a file, and give its path."""

    def save(content, name="input.json"):
        path = tmp_path / name
        if isinstance(content, hvrp_mip.Problem):
            hvrp_mip.write(content, path)
        elif isinstance(content, bytes):
            path.write_bytes(content)
        else:
            text = content if isinstance(content, str) else json.dumps(content)
            path.write_text(text, encoding="utf-8")
        return path

    return save

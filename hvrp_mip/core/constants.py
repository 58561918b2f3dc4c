"""Stated limits and fixed vocabularies. Imports nothing, so the command line can read it."""

MAX_CUSTOMERS = 20_000
MAX_VEHICLE_TYPES = 200
MAX_MEASURES = 20
MAX_BREAKS = 20  # of one vehicle type
MAX_DETOUR, MIN_SPEED = 100, 1e-6
MAX_FILE_BYTES = 256 * 2**20
MAX_JSON_DEPTH = 16
MAX_NUMBER = 1e30  # sums and products of such numbers stay far from overflow
MAX_THREADS = 256

DURATION_TOLERANCE = 1e-6  # also of windows and of ranges
TOTAL_TOLERANCE = 1e-9  # a share of the limit, since weights come in any unit
OPTIMALITY_GAP = 1e-6
DRIVING_GAP = 1e-4  # an optimal plan is also within this share of its driving cost,
COST_RESOLUTION = 1e-14  # as far as a sum of floats can show that
DEFAULT_TIME_LIMIT = 10.0
OVERRUN_SECONDS = 0.3  # how long past the limit a solver or a model's build is waited for
MIN_SEARCH_SECONDS = 0.2  # a plan a little late is better than none on time
POOL_ROUTES = 100_000
DEFAULT_FEED = ("greedy", "ga", "ils")

VARIANTS = ("hvrpfd", "hvrpd", "fsmfd", "fsmf", "fsmd")
ROUNDINGS = ("none", "nearest", "dimacs")
TOTALS = ("vehicles", "distance", "duration")
TENTHS_TOLERANCE = 1e-7  # keeps a computed 0.29999999999999993 from being cut to 0.2

SOLVERS = ("highs", "cpsat")
MAX_ARC_VARIABLES = 200_000
MAX_ROUTE_VARIABLES = 200_000
PERTURBATIONS = {"none": 0.0, "slight": 0.2, "medium": 0.5, "large": 0.7}  # either way from 1

PYVRP_MAX_WEIGHT = 100_000  # its largest penalty by default, and the largest rate that it is given


def pyvrp_ceiling(customers: int) -> int:
    """The largest figure given to PyVRP: a plan full of them, penalised, still fits in 64 bits."""
    return 2**59 // (PYVRP_MAX_WEIGHT * (customers + 1))

# %% [markdown]
# # 5. Column generation
#
# The dispatcher of lesson 3 cannot list every route: with 50 shops there are billions. So she
# starts with a few, and lets the LP put a price on each shop. Then she asks her drivers: can anyone
# drive a route that costs less than its shops' prices? She adds those routes, and asks again.
#
# When nobody can, her small LP is as good as the one over all routes. This is how the method
# `exact` gets its bounds.

# %%
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, permutations
from math import dist

import pyomo.environ as pyo
from blackboard import COLOURS, Arc, arcs_of, draw, panels, show

import hvrp_mip
from hvrp_mip import Problem, Route, VehicleType

van = VehicleType("van", capacity=7, fixed_cost=10)
shops = Problem.from_arrays(
    demands=[0, 2, 3, 2, 3, 2, 2, 3],
    vehicle_types=[van],
    coordinates=[(0, 0), (9, 5), (13, 1), (9, -4), (-5, 5), (-9, 0), (-4, -6), (2, 9)],
    ids=["depot", *"abcdefg"],
)
demand = {shop.id: shop.demand for shop in shops.customers}
point = {place.id: place.position(planar=True) for place in shops.places}
Stops = tuple[str, ...]


def cost(stops: Stops) -> float:
    legs = pairwise(["depot", *stops, "depot"])
    return van.fixed_cost + sum(dist(point[i], point[j]) for i, j in legs)


# %% [markdown]
# ## The mathematics
#
# The *master* is the LP of model (S) over the routes $R'$ found so far. Its dual gives each
# customer a price $\pi_i$, and each route, found or not, a *reduced cost*:
#
# $$
# \bar C_r = C_r - \sum_i \delta_{ri} \pi_i
# $$
#
# A plan visits everyone once, so it costs $\sum_i \pi_i$ plus its routes' reduced costs. It has at
# most $n$ routes. So for any prices at all, no plan costs less than
#
# $$
# L(\pi) = \sum_i \pi_i + n \min\left(0, \min_r \bar C_r\right).
# $$
#
# The master's own value is no bound until the end, because it lacks routes. $L$ always is.
#
# ## The master


# %%
def solve_master(routes: Sequence[Stops]) -> tuple[float, dict[Stops, float], dict[str, float]]:
    """The value, the routes' shares, and the prices."""
    model = pyo.ConcreteModel()
    model.w = pyo.Var(range(len(routes)), within=pyo.NonNegativeReals)
    model.total_cost = pyo.Objective(expr=sum(cost(s) * model.w[r] for r, s in enumerate(routes)))
    model.visit_once = pyo.Constraint(
        list(demand), rule=lambda m, i: sum(m.w[r] for r, s in enumerate(routes) if i in s) == 1
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("highs").solve(model)
    shares = {s: model.w[r].value for r, s in enumerate(routes) if model.w[r].value > 1e-6}
    return model.total_cost(), shares, {i: model.dual[model.visit_once[i]] for i in demand}


# %% [markdown]
# ## Pricing
#
# Finding the least reduced cost is a shortest path problem with a capacity. Here we can try every
# route. `exact` grows paths from the depot, and drops each one that another beats in load, price
# and time.

# %%
every_route = [
    stops
    for size in (1, 2, 3)
    for stops in permutations(demand, size)
    if sum(demand[i] for i in stops) <= van.capacity
]


def reduced_cost(stops: Stops, prices: dict[str, float]) -> float:
    return cost(stops) - sum(prices[i] for i in stops)


# %% [markdown]
# ## The loop

# %%
routes: list[Stops] = [(shop,) for shop in demand]
values, bounds = [], []
while True:
    value, shares, prices = solve_master(routes)
    least, best = min((reduced_cost(stops, prices), stops) for stops in every_route)
    values.append(value)
    bounds.append(sum(prices.values()) + len(demand) * min(0, least))
    print(f"master {value:6.2f}   bound {bounds[-1]:7.2f}   best {''.join(best):3} at {least:z.2f}")
    if least > -1e-6:
        break
    routes.append(best)

print(f"{len(routes)} of the {len(every_route)} routes were enough")
over_all_routes = hvrp_mip.lp_bound(hvrp_mip.partition_model(shops)).bound
assert over_all_routes is not None and abs(value - over_all_routes) < 1e-3

optimum = hvrp_mip.solve(shops)
assert optimum.cost is not None and max(bounds) < optimum.cost
flows: Counter[Arc] = Counter()
for stops, share in shares.items():
    flows.update(dict.fromkeys(arcs_of(shops, [Route("van", stops)]), share))
figure, (left, middle, right) = panels(3)
left.plot(values, "o-", color=COLOURS[0], label="the master")
left.plot(bounds, "s-", color=COLOURS[1], label="the bound L")
left.axhline(optimum.cost, color="grey", linestyle=":", label="the optimum")
left.set(xlabel="routes added", ylabel="cost", title="The two meet")
left.legend()
draw(middle, shops, flows, f"The last master: cost {value:.1f}")
draw(right, shops, arcs_of(shops, optimum.routes), f"The optimum: cost {optimum.cost:.1f}")
show(figure, "column-generation")

# %% [markdown]
# The bound jumps about, because the prices do. `exact` steadies them by mixing each set of prices
# with the best so far.
#
# ## From a bound to a proof
#
# At the end no reduced cost is negative. So a plan that drives route $r$ costs at least
# $L + \bar C_r$, and only routes with $\bar C_r \le U - L$ can be in a plan that costs $U$ or less.
# With a good plan in hand they are few, and a MIP over them settles the whole problem.

# %%
gap = optimum.cost - bounds[-1]  # here, U is what a heuristic would find
hopeful = [stops for stops in every_route if reduced_cost(stops, prices) <= gap + 1e-6]
closing = hvrp_mip.solve(hvrp_mip.partition_model(shops, [Route("van", s) for s in hopeful]))
print(f"{len(hopeful)} routes are left, and their best plan costs {closing.cost:.2f}")
assert closing.cost is not None and abs(closing.cost - optimum.cost) < 1e-6

# %% [markdown]
# When too many are left, `exact` adds cuts to raise $L$, and then branches.
#
# ## Exercises
#
# 1. How many vans does the last master use? Which constraint would cut it off?
# 2. No plan needs $n$ vans. Use the fixed cost and a known plan to improve $L$.
# 3. Is the best plan made of the master's own routes always optimal?
#
# ## Answers
#
# **1.** A fraction: the demand is 17 and a van holds 7, so $\sum_r w_r \ge 3$ holds for every plan.
# It is the capacity cut for all customers together. Its dual is a price for leaving the depot.

# %%
print(f"{sum(shares.values()):.2f} vans")
assert sum(shares.values()) < 3 - 1e-6

# %% [markdown]
# **2.** No route costs less than the cheapest one, so a plan that costs at most $U$ has at most
# $U / \min_r C_r$ routes. That number may stand in for $n$.

# %%
most = int(optimum.cost / min(map(cost, every_route)))
print(f"at most {most} routes, in place of {len(demand)}")
assert len(optimum.routes) <= most < len(demand)

# %% [markdown]
# **3.** No, though here it is. They are the routes that the *LP* needed. A route of the best plan
# may have a positive reduced cost, and then pricing has no reason to find it. That is why the proof
# lists every route within the gap, and why branching must price again in each branch.

# %%
own = hvrp_mip.solve(hvrp_mip.partition_model(shops, [Route("van", s) for s in routes]))
print(f"the master's routes give {own.cost:.2f}, and the optimum is {optimum.cost:.2f}")
assert own.cost is not None and own.cost >= optimum.cost - 1e-6

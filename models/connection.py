# %% [markdown]
# # 1. The connection model
#
# A bakery serves seven shops. Its two electric vans are cheap to run but small, and its diesel
# truck is large and dear. Which vehicle should go where?
#
# Peng, Cohn, Gusikhin and Perner, in *Algorithms for the Hybrid Fleet Vehicle Routing Problem*,
# section 3.1, decide one thing only: which vehicle type drives each arc.

# %%
import math

import pyomo.environ as pyo
from blackboard import arcs_in, draw, panels, show, show_source

import hvrp_mip
from hvrp_mip import Problem, VehicleType

bakery = Problem.from_arrays(
    demands=[0, 3, 4, 3, 3, 2, 2, 2],
    vehicle_types=[
        VehicleType("van", capacity=6, count=2, fixed_cost=5, cost_per_distance=1),
        VehicleType("truck", capacity=9, count=1, fixed_cost=12, cost_per_distance=1.6),
    ],
    coordinates=[(0, 0), (-3, 2), (-4, -2), (0, -4), (2, 3), (9, 5), (12, 3), (10, 0)],
    ids=["depot", *"abcdefg"],
)

# %% [markdown]
# ## The mathematics
#
# Node 0 is the depot and $N'$ is the set of customers. The variable $x^t_{ij}$ is 1 if a vehicle
# of type $t$ drives from $i$ to $j$, at the cost $c^t_{ij}$. There are $M_t$ such vehicles, and
# each that is used costs $f_t$.
#
# $$
# \begin{aligned}
# \text{(C)}\quad \min\ & \sum_{t,i,j} c^t_{ij} x^t_{ij} + \sum_{t,j} f_t\, x^t_{0j}
#   && \texttt{total\_cost} \\
# (1)\quad & \sum_{t,i} x^t_{ij} = 1 \quad \forall j \in N' && \texttt{visit\_once} \\
# (2)\quad & \sum_j x^t_{0j} \le M_t \quad \forall t && \texttt{fleet\_size} \\
# (3)\quad & \sum_i x^t_{ij} = \sum_i x^t_{ji} \quad \forall t, j && \texttt{balance} \\
# (4)\quad & \sum_t \sum_{i,j \in S} x^t_{ij} \le |S| - 1 \quad \forall S \subseteq N'
#   && \texttt{subtours} \\
# (5)\quad & x^t_{ij} \in \{0, 1\} \\
# (6)\quad & \sum_{(i,j) \in p} x^t_{ij} \le k_p - 2 \quad \forall t, p
#   && \texttt{violating\_paths}
# \end{aligned}
# $$
#
# In (6), $p$ is a *minimal violating path* of $k_p$ nodes: too heavy or too long for type $t$,
# though it would fit without its first node, or without its last.
#
# ## The model
#
# The code has the same names and numbers. An arc `e` is `(from, to, road, type)`.

# %%
show_source(hvrp_mip.connection_model, "total_cost", "visit_once", "fleet_size", "balance")
model = hvrp_mip.connection_model(bakery, form="paper")
print(model.fleet_size["van"].expr)

# %% [markdown]
# ## A subtour, and the cut that removes it
#
# There is a constraint (4) for every set and a constraint (6) for every violating path: far too
# many to write down. So the model starts with none. Pyomo's own call solves it as it stands.

# %%
highs = pyo.SolverFactory("highs")
highs.solve(model)
print(*hvrp_mip.plan_of(model).violations, sep="\n")
figure, (left, right) = panels(2)
draw(left, bakery, arcs_in(model), f"Without (4): cost {model.total_cost():.1f}")

# %% [markdown]
# Every shop has one arc in and one out, yet no vehicle ever leaves the depot. Take the far shops,
# $S = \{e, f, g\}$. Three arcs lie within this set, and (4) allows two.

# %%
far = {"e", "f", "g"}
within = sum(model.x[i, j, road, t] for i, j, road, t in model.arcs if i in far and j in far)
assert round(pyo.value(within)) == 3
model.subtours.add(within <= len(far) - 1)
highs.solve(model)
assert round(pyo.value(within)) <= 2
draw(right, bakery, arcs_in(model), f"With (4) for {{e, f, g}}: cost {model.total_cost():.1f}")
show(figure, "subtour")

# %% [markdown]
# That loop is gone, the cost is higher, and other loops remain. Finding a broken constraint is
# called *separation*. `hvrp_mip.solve` separates and solves again until nothing is broken. It
# starts on the linear relaxation, where a round costs little.

# %%
result = hvrp_mip.solve(model, heuristic_start=False, time_limit=120)
assert result.status == "optimal"
print(len(model.subtours), "of the", 2**7 - 7 - 1, "constraints (4) were needed")
print(len(model.violating_paths), "constraints (6), such as", model.violating_paths[1].expr)
figure, (axes,) = panels(1)
draw(axes, bakery, arcs_in(model), f"The optimum: cost {result.cost:.1f}")
show(figure, "connection-optimum")

# %% [markdown]
# ## Exercises
#
# 1. The paper prints $k_p - 1$ on the right of (6). What does that constraint forbid?
# 2. Shop `b` has a low gate, which only a van fits through. Add that rule. What does it cost?
# 3. The paper calls a path violating if it is too long with the *direct* legs from and to the
#    depot. Find travel times for which cutting such a path removes the only plan.
# 4. An overloaded set of 5 shops can be driven in 120 orders, and (6) cuts them one at a time.
#    Which single constraint cuts them all?
#
# ## Answers
#
# **1.** Nothing. A path of $k_p$ nodes has $k_p - 1$ arcs, so it may still be driven whole.
#
# **2.** Forbid the truck's arcs into the shop. The result's status now refers to this model.

# %%
gated = hvrp_mip.connection_model(bakery)
trucks = [gated.x[i, j, road, t] for i, j, road, t in gated.arcs if (j, t) == ("b", "truck")]
gated.low_gate = pyo.Constraint(expr=sum(trucks) == 0)
answer = hvrp_mip.solve(gated, time_limit=120)
assert answer.cost is not None and result.cost is not None and answer.cost > result.cost
assert all("b" not in route.stops for route in answer.routes if route.vehicle_type == "truck")
print(f"{answer.status}: {answer.cost - result.cost:.2f} more")

# %% [markdown]
# **3.** Break the triangle inequality. Below, the path b → c takes 9 + 1 + 1 with its direct depot
# legs, against a limit of 4. But by way of `a`, the van reaches `b` in 2. So our model measures
# from and to the depot along shortest paths, and keeps the arc.

# %%
detour = Problem.from_arrays(
    [0, 1, 1, 1],
    [VehicleType("van", 3, max_duration=4)],
    distance=[[0, 1, 9, 9], [9, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]],
    ids=["depot", *"abc"],
)
(route,) = hvrp_mip.solve(detour, "connection", heuristic_start=False).routes
assert route.stops == ("a", "b", "c")

# %% [markdown]
# **4.** The vehicles that enter a set $S$ must hold its demand $d(S)$. Counted in any unit $q$,
# such as one van load, and rounded up:
#
# $$ \sum_t \left\lceil \frac{\min(Q_t, d(S))}{q} \right\rceil \sum_{i \notin S,\, j \in S} x^t_{ij}
#    \ \ge\ \left\lceil \frac{d(S)}{q} \right\rceil $$
#
# The default form, `strong`, separates these too, as `capacity_sets`. Compare the LP bounds:

# %%
paper, strong = (
    hvrp_mip.lp_bound(hvrp_mip.connection_model(bakery, form)).bound or math.nan
    for form in ("paper", "strong")
)
print(f"paper {paper:.2f}, strong {strong:.2f}, optimum {result.cost:.2f}")
assert paper < strong

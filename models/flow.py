# %% [markdown]
# # 2. The flow model
#
# A courier's vehicles must be back within a shift. Between any two places there is a free road, and
# a toll road that is twice as fast. Paying a few tolls may save a whole vehicle. Which ones?
#
# Lai and Demirag put such *parallel arcs* in one model, in *A Tabu Search Heuristic for the
# Heterogeneous Vehicle Routing Problem on a Multi-graph*, section 3.2. Unlike the connection model,
# it is *compact*: all its constraints can be written down. Load and time travel along the arcs as
# flows.

# %%
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from blackboard import arcs_in, arcs_of, draw, panels, show, show_source

import hvrp_mip
from hvrp_mip import Customer, Depot, Problem, Road, VehicleType

points = np.array([(0, 0), (-12, 8), (-4, 20), (14, 22), (30, 10), (22, -10), (-8, -14)])
distance = np.linalg.norm(points[:, None] - points, axis=2).round()
courier = Problem(
    [
        Customer(name, demand, service_time=3, x=x, y=y)
        for name, demand, (x, y) in zip("abcdef", [3, 2, 4, 2, 3, 4], points[1:], strict=True)
    ],
    [
        VehicleType("small", 10, count=3, fixed_cost=30, max_duration=84),
        VehicleType("large", 20, count=1, fixed_cost=45, cost_per_distance=1.3, max_duration=84),
    ],
    depots=[Depot(x=0, y=0)],
    roads={"free": Road(distance), "toll": Road(distance, time=distance / 2, toll=distance / 4)},
)

# %% [markdown]
# ## The mathematics
#
# $x^k_e$ is 1 if a vehicle of type $k$ drives the arc $e$. $E_{ij}$ holds the parallel arcs from
# $i$ to $j$, and $\delta^+(i)$ and $\delta^-(i)$ hold the arcs out of and into $i$. A vehicle that
# leaves $i$ for $j$ has delivered the load $y_{ij} \ge 0$ and has worked for the time
# $w_{ij} \ge 0$. Customer $i$ has the demand $d_i$ and the service time $s_i$.
#
# $$
# \begin{aligned}
# (1)\quad \min\ & \sum_k f_k \sum_{e \in \delta^+(0)} x^k_e + \sum_{k,e} c^k_e x^k_e
#   && \texttt{total\_cost} \\
# (2)\quad & \sum_k \sum_{e \in \delta^+(i)} x^k_e = 1 && \texttt{visit\_once} \\
# (3)\quad & \sum_{e \in \delta^+(i)} x^k_e - \sum_{e \in \delta^-(i)} x^k_e = 0
#   && \texttt{balance} \\
# (4)\quad & \sum_{e \in \delta^+(0)} x^k_e \le m_k && \texttt{fleet\_size} \\
# (5)\quad & \sum_j y_{ij} - \sum_j y_{ji} = d_i && \texttt{load\_flow} \\
# (6)\quad & y_{ij} \le \sum_k \sum_{e \in E_{ij}} (Q_k - d_j)\, x^k_e && \texttt{load\_limit} \\
# (7)\quad & \sum_j w_{ij} - \sum_j w_{ji} = s_i + \sum_k \sum_{e \in \delta^-(i)} t_e x^k_e
#   && \texttt{time\_flow} \\
# (8)\quad & w_{ij} \le \sum_k \sum_{e \in E_{ij}} (L_k - s_j - t_e)\, x^k_e
#   && \texttt{time\_limit}
# \end{aligned}
# $$
#
# Load grows at every stop, so it cannot go round a loop. That is why no subtour constraint appears.
#
# ## The model
#
# An arc `e` is `(from, to, road, type)`, so a sum over arcs includes the sum over types.

# %%
show_source(hvrp_mip.flow_model, "load_flow", "load_limit", "time_flow", "time_limit")

# %% [markdown]
# ## The chosen parallel arcs

# %%
model = hvrp_mip.flow_model(courier, form="paper")
result = hvrp_mip.solve(model, heuristic_start=False, time_limit=120)
print(result.status, f"at {result.cost:.2f}")
for i, j, road, _ in arcs_of(courier, result.routes):
    load, time = abs(model.y[i, j].value), abs(model.w[i, j].value)
    print(f"from {i:>5} to {j:>5} on the {road} road: y = {load:2.0f}, w = {time:4.1f}")

toll_free = hvrp_mip.flow_model(replace(courier, roads={"free": courier.roads["free"]}))
without_tolls = hvrp_mip.solve(toll_free)
figure, (left, right) = panels(2)
draw(left, courier, arcs_in(toll_free), f"Free roads only: cost {without_tolls.cost:.1f}")
draw(right, courier, arcs_in(model), f"With parallel arcs: cost {result.cost:.1f}")
show(figure, "parallel-arcs")
assert len(result.routes) < len(without_tolls.routes)

# %% [markdown]
# ## A fractional solution
#
# A solver starts from the linear relaxation, where $0 \le x \le 1$. The closer its cost is to the
# optimum, the less branching is left. There are three forms of the model on the base (1)-(4):
#
# - `paper` adds three optional constraints, (12)-(14). `paper-12-13-14` leaves them out.
# - `baldacci` instead bounds each arc's load from below: $y_{ij} \ge d_i \sum x^k_e$, its (16).
# - `strong` gives each type its own flows, so that a small vehicle's load cannot ride on a
#   fraction of a large one. It also bounds the times by shortest paths.

# %%
forms = ("paper-12-13-14", "paper", "baldacci", "strong")
relaxed = {form: hvrp_mip.flow_model(courier, form) for form in forms}
bounds = {form: hvrp_mip.lp_bound(relaxed[form]).bound or math.nan for form in forms}
for form in forms:
    print(f"{form:15} LP bound {bounds[form]:.2f}")
assert bounds["paper"] < bounds["strong"]

figure, pair = panels(2)
for axes, form in zip(pair, ("paper", "strong"), strict=True):
    draw(axes, courier, arcs_in(relaxed[form]), f"LP of the {form} form: cost {bounds[form]:.1f}")
show(figure, "fractional-flow")

# %% [markdown]
# ## Exercises
#
# 1. "Load grows at every stop" is not quite true. Build a problem on which (1)-(11) give an
#    optimum that is too low, and repair the model.
# 2. The paper writes Baldacci's (15) as $y_{ij} \le \sum_{e \in E_{ij}} (Q_k - d_j) x^k_e$ *for
#    each* $k$. Add that to the courier's model. What happens, and why?
# 3. The manager allows only one toll leg in all. What does that rule cost?
#
# ## Answers
#
# **1.** Put customers without demand far away. Load does not grow around them, so they can form a
# loop of their own, unless a duration limit happens to stop it. Our models add a third flow, `u`,
# which counts such customers. Switch it off, and solve with Pyomo alone:

# %%
survey = Problem.from_arrays(
    [0, 1, 0, 0], [VehicleType("van", 1)], coordinates=[(0, 0), (1, 0), (50, 0), (51, 0)]
)
as_printed = hvrp_mip.flow_model(survey, "paper")
as_printed.count_flow.deactivate()
pyo.SolverFactory("highs").solve(as_printed)
print(f"as printed: {as_printed.total_cost():.0f};", *hvrp_mip.plan_of(as_printed).violations)
repaired = hvrp_mip.solve(survey, "flow", form="paper", heuristic_start=False)
print(f"repaired: {repaired.cost:.0f}")
assert (round(as_printed.total_cost()), repaired.cost) == (4, 102)

# %% [markdown]
# **2.** The model has no solution. At most one type drives from $i$ to $j$, so the other type's
# constraint says $y_{ij} \le 0$. The right side must be summed over the types, which gives (6).

# %%
misprinted = hvrp_mip.flow_model(courier, "baldacci")
demand = {"depot": 0.0} | {customer.id: customer.demand for customer in courier.customers}
misprinted.as_printed = pyo.ConstraintList()
for kind in courier.vehicle_types:
    for i, j in misprinted.pairs:
        driven = sum(misprinted.x[e] for e in misprinted.arcs if e[:2] + e[3:] == (i, j, kind.name))
        misprinted.as_printed.add(misprinted.y[i, j] <= (kind.capacity - demand[j]) * driven)
outcome = hvrp_mip.solve(misprinted, heuristic_start=False)
print(outcome.reason)
assert outcome.status == "infeasible"

# %% [markdown]
# **3.** One constraint does it. `solve` drops its heuristic start if that breaks the rule.

# %%
thrifty = hvrp_mip.flow_model(courier)
thrifty.few_tolls = pyo.Constraint(
    expr=sum(thrifty.x[e] for e in thrifty.arcs if e[2] == "toll") <= 1
)
answer = hvrp_mip.solve(thrifty, time_limit=120)
assert answer.cost is not None and result.cost is not None
assert sum(list(route.roads).count("toll") for route in answer.routes) <= 2
print(f"{answer.status}: {answer.cost - result.cost:.2f} more")

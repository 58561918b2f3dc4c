"""The flow model of Lai and Demirag on a multigraph, with the paper's numbers, in three forms.

x[i, j, road, k] is 1 if a vehicle of type k drives from i to j on that road. On leaving i for j,
it has delivered the load y[i, j] and has worked for the time w[i, j].
docs/models.md gives the reason for each correction.
"""

from collections.abc import Collection, Iterator
from typing import Any

import pyomo.environ as pyo

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.problem import Problem
from hvrp_mip.models.arc_formulation import ArcFormulation, add_cuts
from hvrp_mip.models.constraints import add_to_arc_model
from hvrp_mip.models.flow_per_type import add_flows_per_type
from hvrp_mip.models.formulation import Usage, chosen_in
from hvrp_mip.models.graph import Graph, head, total, type_of
from hvrp_mip.models.request import require_arc_model
from hvrp_mip.models.violating_paths import near_tie_cuts

_WEIGHTLESS = 1e-5  # of the largest capacity; a solver's tolerances can hide such a demand
_SMALL_GRAPH = 10  # nodes


def flow_model(problem: Problem, form: str = "strong") -> Any:
    """Build the flow model of Lai and Demirag, to which you may add constraints.

    Args:
        problem: The problem to formulate.
        form: "strong", "baldacci" or "paper". The paper's optional constraints are left out by
            number, so "paper-12-14" has only (13) of them.

    Returns:
        A Pyomo model, for `solve`, `lp_bound` or `write_model`.

    Raises:
        InputError: If the model cannot honour a rule of the problem, or would be too large.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.solve(hvrp_mip.flow_model(problem)).cost
        45.0
    """
    require_arc_model(problem, "flow", form)
    return flow_over(Graph(problem), form)


def flow_over(graph: Graph, form: str) -> Any:
    model = pyo.ConcreteModel("flow")
    model.formulation = _Flow(graph, form)
    _add_routing(model, graph)
    if form == "strong":
        add_flows_per_type(model, graph)
    else:
        model.pairs = pyo.Set(initialize=list(dict.fromkeys(e[:2] for e in graph.arcs)), dimen=2)
        _add_load_flow(model, graph)
        if graph.time_limit:
            _add_time_flow(model, graph)
        if form == "baldacci":
            _add_baldacci_bound(model, graph)
        else:
            _add_optional_constraints(model, graph, left_out=form.split("-"))
    _add_count_flow(model, graph)
    add_to_arc_model(model, graph)
    model.repairs = pyo.ConstraintList(doc="Cuts against what slips through solvers' tolerances.")
    model.surveyed = set()  # the sets of nodes whose near ties are among the repairs
    return model


def _add_routing(model: Any, graph: Graph) -> None:
    """What all forms share."""
    depot, f, c, m = graph.depot, graph.fixed_cost, graph.cost, graph.count
    model.nodes = pyo.Set(initialize=graph.nodes)
    model.customers = pyo.Set(initialize=graph.customers)
    model.types = pyo.Set(initialize=graph.types)
    model.arcs = pyo.Set(initialize=graph.arcs, dimen=4)
    model.x = x = pyo.Var(model.arcs, domain=pyo.Binary, doc="(11) Whether the arc is driven.")

    @model.Objective(doc="(1) The fixed costs of the vehicles used, and their travel costs.")
    def total_cost(_: Any) -> Any:
        fixed = total(f[k] * x[e] for k in model.types for e in graph.leaving(depot, k))
        return fixed + total(c[e] * x[e] for e in graph.arcs)

    @model.Constraint(model.customers, doc="(2) One vehicle leaves each customer.")
    def visit_once(_: Any, i: str) -> Any:
        return total(x[e] for e in graph.leaving(i)) == 1

    @model.Constraint(model.types, model.nodes, doc="(3) A vehicle that enters a node leaves it.")
    def balance(_: Any, k: str, i: str) -> Any:
        leaving = total(x[e] for e in graph.leaving(i, k))
        return leaving - total(x[e] for e in graph.entering(i, k)) == 0

    @model.Constraint(model.types, doc="(4) At most m vehicles of a type are used.")
    def fleet_size(_: Any, k: str) -> Any:
        return total(x[e] for e in graph.leaving(depot, k)) <= m[k]


def _out_minus_in(flow: Any, graph: Graph, i: str) -> Any:
    out = total(flow[i, j] for j in graph.nodes if (i, j) in flow)
    return out - total(flow[j, i] for j in graph.nodes if (j, i) in flow)


def _add_load_flow(model: Any, graph: Graph) -> None:
    x, d, Q = model.x, graph.demand, graph.capacity
    most = max(Q.values(), default=0)
    model.y = y = pyo.Var(model.pairs, bounds=(0, most), doc="(10) The load delivered so far.")

    @model.Constraint(model.customers, doc="(5) A visit adds its demand to the load delivered.")
    def load_flow(_: Any, i: str) -> Any:
        return _out_minus_in(y, graph, i) == d[i]

    @model.Constraint(model.pairs, doc="(6), and (15) summed over types: the next demand fits.")
    def load_limit(_: Any, i: str, j: str) -> Any:
        return y[i, j] <= total((Q[type_of(e)] - d[j]) * x[e] for e in graph.between(i, j))


def _add_time_flow(model: Any, graph: Graph) -> None:
    x, s, t = model.x, graph.service, graph.time
    # A type without a limit has no driving times here, so all the service there is will fit.
    L = {k: graph.time_limit.get(k, sum(s.values())) for k in graph.types}
    model.w = w = pyo.Var(model.pairs, bounds=(0, max(L.values())), doc="(9) The time worked.")

    @model.Constraint(model.customers, doc="(7) A visit adds its service and the drive there.")
    def time_flow(_: Any, i: str) -> Any:
        return _out_minus_in(w, graph, i) == s[i] + total(t[e] * x[e] for e in graph.entering(i))

    @model.Constraint(model.pairs, doc="(8) There is time for the next drive and service.")
    def time_limit(_: Any, i: str, j: str) -> Any:
        return w[i, j] <= total((L[type_of(e)] - s[j] - t[e]) * x[e] for e in graph.between(i, j))


def _add_optional_constraints(model: Any, graph: Graph, left_out: Collection[str]) -> None:
    x, y, d, depot = model.x, model.y, graph.demand, graph.depot
    flows = [y, model.w] if graph.time_limit else [y]

    if "12" not in left_out:

        @model.Constraint(model.customers, doc="(12) Who drives on from i has delivered to i.")
        def load_onward(_: Any, i: str) -> Any:
            onward = total(y[i, j] for j in model.customers if (i, j) in y)
            return onward >= total(d[i] * x[e] for e in graph.leaving(i) if head(e) != depot)

    if "13" not in left_out:

        @model.Constraint(doc="(13) Back at the depot, all demand has been delivered.")
        def load_at_end(_: Any) -> Any:
            return total(y[i, depot] for i in model.customers if (i, depot) in y) == sum(d.values())

    if "14" not in left_out:

        @model.Constraint(doc="(14) Load and time start from zero.")
        def nothing_at_start(_: Any) -> Any:
            firsts = [j for j in model.customers if (depot, j) in y]
            return total(flow[depot, j] for flow in flows for j in firsts) == 0


def _add_baldacci_bound(model: Any, graph: Graph) -> None:
    @model.Constraint(model.pairs, doc="(16) summed over types, with d[i]: (12), arc by arc.")
    def least_load(_: Any, i: str, j: str) -> Any:
        return model.y[i, j] >= total(graph.demand[i] * model.x[e] for e in graph.between(i, j))


def _add_count_flow(model: Any, graph: Graph) -> None:
    """Load does not grow around a loop of customers without demand, but a count of them does."""
    slight = _WEIGHTLESS * max(graph.capacity.values(), default=0)
    weightless = [i for i in graph.customers if graph.demand[i] <= slight]
    if len(weightless) < 2:
        return
    pairs = [(i, j) for i in weightless for j in graph.nodes if graph.between(i, j)]
    most = len(weightless)
    model.u = u = pyo.Var(pairs, bounds=(0, most), doc="Customers without demand, in a row.")

    @model.Constraint(weightless, doc="A visit to a customer without demand adds 1 to the count.")
    def count_flow(_: Any, i: str) -> Any:
        return _out_minus_in(u, graph, i) == 1

    @model.Constraint(pairs, doc="The count travels only on arcs that are driven.")
    def count_limit(_: Any, i: str, j: str) -> Any:
        return u[i, j] <= total(most * model.x[e] for e in graph.between(i, j))


class _Flow(ArcFormulation):
    name = "flow"

    def separate(self, model: Any, usage: Usage) -> int:
        cuts = self.violated_subtours(usage) + self.violated_paths(usage)
        for nodes in self._around_faults(usage):
            if nodes not in model.surveyed:
                model.surveyed.add(nodes)
                cuts += near_tie_cuts(self.graph, nodes)
        return add_cuts(model, model.repairs, cuts)

    def _around_faults(self, usage: Usage) -> Iterator[tuple[str, ...]]:
        """The nodes of each route that breaks a limit; and in a small graph, all."""
        graph, checker = self.graph, RouteChecker(self.problem)
        for route in self.routes_from(chosen_in(usage)):
            if checker.examine(route).faults:
                yield graph.depot, *sorted(route.stops)
                if len(graph.nodes) <= _SMALL_GRAPH:
                    yield tuple(graph.nodes)

    def describe(self, model: Any) -> str:
        return f"The flow model, {self.form} form. It is complete: its optimum is the problem's."

"""The connection model (C) of Peng, Cohn, Gusikhin and Perner, with the paper's numbers.

x[i, j, road, t] is 1 if a vehicle of type t drives from i to j on that road. There are too many
constraints (4) and (6) to write down, so they are added as solutions break them.
docs/models.md gives the reason for each correction.
"""

from typing import Any

import pyomo.environ as pyo

from hvrp_mip.core.errors import counted
from hvrp_mip.core.problem import Problem
from hvrp_mip.models.arc_formulation import ArcFormulation, add_cuts
from hvrp_mip.models.constraints import add_to_arc_model
from hvrp_mip.models.cuts import capacity_cuts
from hvrp_mip.models.formulation import Usage
from hvrp_mip.models.graph import Graph, head, total, type_of
from hvrp_mip.models.request import require_arc_model


def connection_model(problem: Problem, form: str = "strong") -> Any:
    """Build the connection model of Peng et al., to which you may add constraints.

    Args:
        problem: The problem to formulate.
        form: "paper", or "strong", which adds limits on total load and time.

    Returns:
        A Pyomo model, for `solve`, `lp_bound` or `write_model`.

    Raises:
        InputError: If the model cannot honour a rule of the problem, or would be too large.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.solve(hvrp_mip.connection_model(problem)).cost
        45.0
    """
    require_arc_model(problem, "connection", form)
    return connection_over(Graph(problem), form)


def connection_over(graph: Graph, form: str) -> Any:
    model = pyo.ConcreteModel("connection")
    model.formulation = _Connection(graph, form)
    _add_paper_model(model, graph)
    if form == "strong":
        _strengthen(model, graph)
    add_to_arc_model(model, graph)
    return model


def _add_paper_model(model: Any, graph: Graph) -> None:
    c, f, M = graph.cost, graph.fixed_cost, graph.count
    model.nodes = pyo.Set(initialize=graph.nodes)
    model.customers = pyo.Set(initialize=graph.customers)
    model.types = pyo.Set(initialize=graph.types)
    model.arcs = pyo.Set(initialize=graph.arcs, dimen=4)
    model.x = x = pyo.Var(model.arcs, domain=pyo.Binary, doc="(5) Whether the arc is driven.")

    @model.Objective(doc="(C) Driving, and a fixed cost on each arc that leaves the depot.")
    def total_cost(_: Any) -> Any:
        driving = total(c[e] * x[e] for e in graph.arcs)
        return driving + total(f[type_of(e)] * x[e] for e in graph.leaving(graph.depot))

    @model.Constraint(model.customers, doc="(1) One vehicle enters each customer.")
    def visit_once(_: Any, j: str) -> Any:
        return total(x[e] for e in graph.entering(j)) == 1

    @model.Constraint(model.types, doc="(2) At most M vehicles of a type leave the depot.")
    def fleet_size(_: Any, t: str) -> Any:
        return total(x[e] for e in graph.leaving(graph.depot, t)) <= M[t]

    @model.Constraint(model.types, model.nodes, doc="(3) A vehicle that enters a node leaves it.")
    def balance(_: Any, t: str, j: str) -> Any:
        return total(x[e] for e in graph.entering(j, t)) == total(x[e] for e in graph.leaving(j, t))

    model.subtours = pyo.ConstraintList(doc="(4) At most |S| - 1 arcs lie within a set S.")
    model.violating_paths = pyo.ConstraintList(
        doc="(6) Of the k - 1 arcs of a path that is too long or too heavy, at most k - 2 are used."
    )


def _strengthen(model: Any, graph: Graph) -> None:
    x, d, s, Q, L = model.x, graph.demand, graph.service, graph.capacity, graph.time_limit

    def vehicles(t: str) -> Any:
        return total(x[e] for e in graph.leaving(graph.depot, t))

    def visits(t: str) -> list[Any]:
        return [e for j in graph.nodes for e in graph.entering(j, t)]

    @model.Constraint(model.types, doc="A type's customers fit into its vehicles together.")
    def total_load(_: Any, t: str) -> Any:
        return total(d[head(e)] * x[e] for e in visits(t)) <= Q[t] * vehicles(t)

    @model.Constraint(list(L), doc="A type's routes fit into its vehicles' time together.")
    def total_time(_: Any, t: str) -> Any:
        return total((graph.time[e] + s[head(e)]) * x[e] for e in visits(t)) <= L[t] * vehicles(t)

    model.capacity_sets = pyo.ConstraintList(
        doc="The vehicles that enter a set of customers can hold its demand, rounded up."
    )


class _Connection(ArcFormulation):
    name = "connection"
    cuts_relaxation = True

    def separate(self, model: Any, usage: Usage) -> int:
        added = add_cuts(model, model.subtours, self.violated_subtours(usage))
        added += add_cuts(model, model.violating_paths, self.violated_paths(usage))
        if self.form == "strong":
            added += add_cuts(model, model.capacity_sets, capacity_cuts(self.graph, usage))
        return added

    def describe(self, model: Any) -> str:
        return (
            f"The connection model, {self.form} form. It holds (1)-(3) and (5), but only "
            f"{counted(len(model.subtours), 'subtour constraint')} (4) and "
            f"{counted(len(model.violating_paths), 'violating-path constraint')} (6): the others "
            "are added while solving. So it is a relaxation. Its optimum is a lower bound, and its "
            "solution may have subtours, or routes that are too heavy or too long."
        )

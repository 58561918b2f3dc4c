"""The default search: ruin and recreate under simulated annealing, aware of the fleet."""

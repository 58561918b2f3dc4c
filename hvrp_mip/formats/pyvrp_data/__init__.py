"""Problems to and from PyVRP's `ProblemData`. `checker.pyvrp_plans` reads its solutions."""

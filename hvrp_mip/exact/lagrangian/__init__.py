"""The early bound: a Lagrangian ascent on relaxed routes, which needs no LP solver."""

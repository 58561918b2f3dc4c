"""Linear and mixed-integer solvers behind one small interface."""

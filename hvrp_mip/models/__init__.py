"""Formulations: from a problem's routes to a model, and from a solved model back to routes."""

"""Heuristic methods, over shared compiled route operations."""

"""Capacity cuts and rank-1 cuts, and the rounds that add them."""

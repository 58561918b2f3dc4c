"""Pricing and listing routes by labelling."""

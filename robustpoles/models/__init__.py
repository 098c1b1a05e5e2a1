"""Uncertain elements and models: they check input, convert and delegate."""

"""Structures made of repeated tiles: finite arrays and infinite lattices."""

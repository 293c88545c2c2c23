"""Fluent's meshes, cases and data files."""

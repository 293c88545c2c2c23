"""Matching, solving and ordering the equations, and the start."""

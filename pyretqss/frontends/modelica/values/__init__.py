"""Symbolic values, whose arrays keep their run-time sizes."""

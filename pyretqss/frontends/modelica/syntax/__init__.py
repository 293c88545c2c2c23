"""Modelica text as a tree."""

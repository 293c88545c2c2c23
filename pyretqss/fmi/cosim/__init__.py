"""A co-simulation master for FMUs, models and functions."""

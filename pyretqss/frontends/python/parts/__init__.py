"""The library's parts for a group of particles. They declare what a user could declare.

The translator calls their functions as they are, so those branch with `run_if`.
"""

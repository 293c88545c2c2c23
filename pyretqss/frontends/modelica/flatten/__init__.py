"""From classes to scalar equations, functions and events. These modules call each other."""

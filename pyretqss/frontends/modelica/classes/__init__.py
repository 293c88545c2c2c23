"""Finding classes and resolving their instances and modifiers."""

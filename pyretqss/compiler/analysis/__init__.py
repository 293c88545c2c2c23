"""What is decided about a model's tasks before any C is written."""

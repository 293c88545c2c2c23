"""Writing a model as a co-simulation FMU that holds the QSS engine."""

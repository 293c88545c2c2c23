"""FMUs: exporting a model as one, and co-simulating several."""

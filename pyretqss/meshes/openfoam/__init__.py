"""OpenFOAM cases: text or binary, gzipped or not, whole or decomposed."""

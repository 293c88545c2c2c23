"""What steps a model: the protocol, the compiled engine and the plain-Python reference."""

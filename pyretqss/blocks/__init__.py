"""A model as a block of another Modelica tool, which steps our compiled engine."""

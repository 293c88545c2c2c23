"""The Modelica front end: from a file to the IR.

1. `syntax` parses, and `library` finds files. `instances` and `lookup` resolve classes.
2. `expressions` evaluates text to symbolic `values`, whose arrays keep their run-time sizes.
   `components` makes the variables, `functions` the functions, and `folding` what shapes the model.
3. `equations`, `statements` and `algorithms` turn sections into scalar equations and events.
4. `causality` matches and solves the equations, and `setup` puts the start in order.

`flatten` runs these steps. `particles` and `classic` add what the library and the dialect mean.
"""

from pyretqss.frontends.modelica.loading import Outline, load, outline

__all__ = ["Outline", "load", "outline"]

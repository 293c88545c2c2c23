import math

import numpy as np
import pytest

from pyretqss.ir.operators import MATH_FUNCTIONS

DECLARATIONS = """
    type Colour = enumeration(red, green, blue);
    record Point Real x; Real y = 2 * x; end Point;
    parameter Integer n = 20;
    parameter Real v[3] = {1, 2, 3};
    parameter Real w[n] = {i ^ 2 for i in 1:n};
    parameter Real A[2, 3] = [1, 2, 3; 4, 5, 6];
    parameter Real byColour[Colour] = {10, 20, 30};
    parameter Colour colour = Colour.green;
    parameter Point points[2] = {Point(1), Point(x = 3, y = 4)};
"""
V, W, A = np.arange(1.0, 4), np.arange(1.0, 21) ** 2, np.arange(1.0, 7).reshape(2, 3)

CASES = {
    "-2 ^ 2 + 3 * -1 + 2 ^ -1": -6.5,
    "7 / 2 - 1 - 1": 1.5,
    "12 / v[2] / v[3]": 2,
    "{div(-7, v[2]), mod(-7, v[2]), rem(-7, v[2]), integer(-v[1] / 2)}": [-3, 1, -1, -1],
    "{div(-7, 2), mod(-7, 2), rem(-7, 2), integer(-0.5), sign(-3)}": [-3, 1, -1, -1, -1],
    "if v[1] > 2 then 1 elseif not v[2] <> 2 and true then 2 else 3": 2,
    "A * v": A @ V,
    "{1, -1} * A": [-3, -3, -3],
    "A * transpose(A)": A @ A.T,
    "[1, 1; 0, 1] ^ 3": [1, 3, 0, 1],
    "v * v": 14,
    "v .* v ./ (v .+ 1) .^ 2": V * V / (V + 1) ** 2,
    "2 * v / 4 - v": -V / 2,
    "cross(v, {0, 0, 1})": [2, -1, 0],
    "skew(v) * {0, 0, 1}": [2, -1, 0],
    "outerProduct({1, 2}, v)": np.outer([1, 2], V),
    "diagonal(v) + identity(3)": np.diag(V + 1),
    "symmetric(A[:, 1:2])": [1, 2, 2, 5],
    "w[end - 1] + w[1]": 362,
    "w[2:3:n]": W[1::3],
    "w[n:-1:n - 2]": [400, 361, 324],
    "w[{3, 1}]": [9, 1],
    "A[2, :]": [4, 5, 6],
    "A[:, end]": [3, 6],
    "(2 * v)[2]": 4,
    "cat(1, {0}, w[1:n - 1], v)": [0, *W[:-1], *V],
    "[v, 2 * v]": np.column_stack([V, 2 * V]),
    "[A; transpose([v])]": np.vstack([A, V]),
    "{sum(w), product(v), min(w), max(A), max(v[1], 2)}": [W.sum(), 6, 1, 6, 2],
    "sum(w[i] * j for i in 1:n, j in 1:2)": 3 * W.sum(),
    "sum(i * v for i in 1:n)": 210 * V,
    "sum(w[i] for i)": W.sum(),
    "sum(x for x in {0.5, 2})": 2.5,
    "sum(zeros(0))": 0,
    "{10 * i + j for i in 1:3, j in 1:2}": [11, 21, 31, 12, 22, 32],
    "{size(A, 1), size(w, 1), ndims(A), sum(size(A))}": [2, 20, 2, 5],
    "fill(v, 2) - ones(2, 3)": [0, 1, 2, 0, 1, 2],
    "linspace(0, 1, n)": np.linspace(0, 1, 20),
    "0:0.1:0.3": [0, 0.1, 0.2, 0.3],
    "vector([v]) * scalar([2])": 2 * V,
    "sqrt(w)": np.arange(1, 21),
    "{byColour[colour], Integer(Colour.blue), sum(byColour[c] for c in Colour)}": [20, 3, 60],
    "if colour > Colour.red and colour == Colour(2) then 1 else 0": 1,
    "cat(1, points.x, points.y)": [1, 3, 2, 4],
    "smooth(1, noEvent(homotopy(actual = 2, simplified = 3))) + semiLinear(-1, 2, 5)": -3,
    "Modelica.Constants.pi * Modelica.Math.cos(0)": math.pi,
    "Modelica.Math.Vectors.norm(v) + Modelica.Math.Vectors.norm(v, 1)": 14**0.5 + 6,
    "Modelica.Math.Vectors.normalize({3, 4})": [0.6, 0.8],
    "Modelica.Math.Vectors.reverse(w)": W[::-1],
    "Modelica.SIunits.Conversions.from_deg(180)": math.pi,
    " + ".join(["v[1]"] * 700): 700,
    **{f"{name}(v[1] / 2)": getattr(math, name)(0.5) for name in MATH_FUNCTIONS},
}


@pytest.mark.parametrize("text", CASES, ids=lambda text: text[:40])
def test_an_expression_has_one_value_in_bindings_and_in_equations(text, ends_with):
    expected = np.ravel(CASES[text]).tolist()
    model = f"""{DECLARATIONS}
        parameter Integer rank = ndims({text});
        parameter Real bound[:] = flat({text});
        Real solved[size(bound, 1)] = flat({text});
    """
    rank = np.ndim(CASES[text])
    is_matrix = rank == 2 or text.startswith(("[", "symmetric", "fill", "{10"))
    rows = f"{{({text})[div(k - 1, size({text}, 2)) + 1, mod(k - 1, size({text}, 2)) + 1]"
    flat = f"{rows} for k in 1:{len(expected)}}}" if is_matrix else f"vector({text})"
    ends_with(model.replace(f"flat({text})", flat), {"bound": expected, "solved": expected})

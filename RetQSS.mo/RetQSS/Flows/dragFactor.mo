within RetQSS.Flows;
function dragFactor "Drag over that of Stokes: Schiller and Naumann's, and from Re = 989 Newton's"
  input Real squaredReynolds;
  output Real factor;
algorithm
  // The small number keeps the derivatives finite where the slip is zero.
  factor := max(1 + 0.15 * (squaredReynolds + 1e-12) ^ 0.3435,
    0.44 / 24 * sqrt(squaredReynolds + 1e-12));
  annotation(Inline = true);
end dragFactor;

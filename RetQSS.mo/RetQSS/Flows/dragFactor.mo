within RetQSS.Flows;
function dragFactor "Drag over that of Stokes: Schiller and Naumann's, and from Re = 989 Newton's"
  input Real squaredReynolds;
  output Real factor;
algorithm
  // The small number keeps the derivatives finite where the slip is zero.
  factor := if squaredReynolds < 988.9479 ^ 2 then 1 + 0.15 * (squaredReynolds + 1e-12) ^ 0.3435
    else 0.44 / 24 * sqrt(squaredReynolds);
  annotation(Inline = true);
end dragFactor;

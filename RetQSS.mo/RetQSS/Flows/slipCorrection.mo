within RetQSS.Flows;
function slipCorrection "Cunningham's factor, with the constants of Davies"
  input Real diameter(unit = "m");
  input Real freePath(unit = "m") "Of the gas's molecules; 0 in a liquid";
  output Real factor;
protected
  Real knudsen = 2 * freePath / diameter;
algorithm
  factor := if knudsen > 0 then 1 + knudsen * (1.257 + 0.4 * exp(-1.1 / knudsen)) else 1;
end slipCorrection;

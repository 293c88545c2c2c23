within RetQSS.Flows;
model Sphere "A grain or a drop with drag, slip, weight and buoyancy. It sticks to the walls"
  extends Carried(final hasInertia = true, walls = RetQSS.Walls.Absorb, diffuses = brownian);
  extends RetQSS.Icons.Particle;
  parameter Real diameter(unit = "m") = 1e-6 "The median, if there is a spread";
  parameter Real spread(min = 1) = 1 "The geometric standard deviation of log-normal diameters";
  parameter Real density(unit = "kg/m3") = 1000;
  parameter Real gravity[3](each unit = "m/s2") = {0, 0, 0};
  parameter Boolean brownian = false annotation(Evaluate = true, Dialog(group = "Dispersion"));
  parameter Real viscosity(unit = "Pa.s") = 1.81e-5 annotation(Dialog(group = "Fluid"));
  parameter Real fluidDensity(unit = "kg/m3") = 1.204 annotation(Dialog(group = "Fluid"));
  parameter Real temperature(unit = "K") = 293 annotation(Dialog(group = "Fluid"));
  parameter Real freePath(unit = "m") = if fluidDensity < 100 then
    viscosity / (0.499 * fluidDensity * sqrt(8 * 287.05 * temperature / pi)) else 0
    "Of the molecules: as in air, and 0 in a liquid" annotation(Dialog(group = "Fluid"));
  parameter Real ownDiameter(unit = "m", fixed = false) "As drawn";
protected
  constant Real pi = 3.141592653589793, boltzmann = 1.380649e-23;
  Real slip[3] = fluid - velocity;
initial algorithm
  assert(diameter > 0 and density > 0 and viscosity > 0,
    "The diameter, the density and the viscosity must be above 0.");
  ownDiameter := diameter * RetQSS.Random.lognormal(world.handle, id, 0, log(spread));
  lag := density * ownDiameter ^ 2 / (18 * viscosity) * slipCorrection(ownDiameter, freePath);
  diffusion := boltzmann * temperature * lag / (density * pi / 6 * ownDiameter ^ 3);
  velocity := scale * RetQSS.Volumes.interpolateVectorAt(world.handle,
    RetQSS.Geometry.volumeAt(world.handle, spot[1:3]), field, spot[1:3], time);
equation
  der(velocity) = if alive then
    slip * (dragFactor((fluidDensity * ownDiameter / viscosity) ^ 2 * (slip * slip)) / lag)
      + gravity * (1 - fluidDensity / density)
    else zeros(3);

  // A wall that a random move has met acts on the velocity too.
  if diffuses then
    when change(moveTime) then
      for axis in 1:3 loop
        reinit(velocity[axis], turned[axis]);
      end for;
    end when;
  end if;
end Sphere;

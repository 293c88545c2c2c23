within RetQSS.Flows;
model Tracer "Moves with the fluid. It never crosses a wall patch, and leaves through the others"
  extends Carried(final hasInertia = false, walls = RetQSS.Walls.Escape,
    diffuses = diffusivity > 0);
  extends RetQSS.Icons.Tracer;
  parameter Real diffusivity(unit = "m2/s", min = 0) = 0 annotation(Dialog(group = "Dispersion"));
initial algorithm
  lag := 0;
  diffusion := diffusivity;
equation
  velocity = fluid;
end Tracer;

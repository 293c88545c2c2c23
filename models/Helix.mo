model Helix "A positron in a magnetic field, through slabs. Units: mm, ns, MeV"
  parameter Real slab(unit = "mm") = 2 "Width of a slab along x";
  parameter Real B = 0.0937e-3 "Field along z; one tesla is 0.001";
  parameter Real w = 0.98 "Share of the speed that starts along x";
  constant Real c = 299.792458 "Speed of light";
  constant Real mass = 0.510998910;
  constant Real gamma = 22.36627204213 "Lorentz factor at 0.999 c";
  final parameter Real k = 89875.5178737 / (mass * gamma) "Charge times c squared, over energy";

  inner RetQSS.World world(cells = {integer(800 / slab + 0.5), 1, 1}, size = {800, 800, 2400})
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Positron positron(
    position(start = {400.1, 799, 1}, each fixed = true),
    velocity(start = 0.999 * c * {w, 0, sqrt(1 - w ^ 2)}, each fixed = true),
    field = k * B)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));
  output Integer crossings = positron.crossings;

  model Positron
    extends RetQSS.Particle;
    parameter Real field "Along z, in radians a nanosecond";
    Integer crossings(start = 0, fixed = true);
  equation
    der(velocity) = cross(velocity, {0, 0, field});
    when crossed then
      crossings = pre(crossings) + 1;
    end when;
  end Positron;

  annotation(experiment(StopTime = 34.1093, Tolerance = 1.6e-6, __pyretqss_AbsTolerance = 1.6e-7),
    Documentation(info = "<html>
<p>The positron circles in x and y, and drifts along z. <code>crossings</code> counts the faces of
slabs that it passes; each is found at its exact time.</p>
</html>"));
end Helix;

model PlasmaStandard "Ions flow through a grounded box. At each step all deposit and gather"
  import RetQSS.{Geometry, Random, Volumes};
  parameter Integer N = 1800 "Number of ions, each standing for many; the paper has 27000";
  parameter Integer steps = 200 "Over which they are injected";
  parameter Integer nx = 15, ny = 9 "Cells";
  parameter Real n0(unit = "1/m3") = 1e12, drift(unit = "m/s") = 7000;
  parameter Real Te(unit = "V") = 1, Ti(unit = "V") = 0.1 "Temperatures";
  constant Real e = 1.602e-19, mass = 32 * 1.661e-27, eps0 = 8.854e-12;
  final parameter Real h = sqrt(eps0 * Te / (n0 * e)) "Side of a cell: the Debye length";
  final parameter Real dt = 0.1 * h / drift;

  inner RetQSS.World world(cells = {nx, ny, 1}, size = h * {nx, ny, 1}, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Ion ion[N](id = 1:N, birth = {div((i - 1) * steps, N) * dt for i in 1:N},
    each inlet = h * {1, ny}, each drift = drift, each thermal = sqrt(2 * e * Ti / mass),
    each density = n0 * drift * ny * steps * dt / (N * h), each dt = dt,
    each deposits = deposits, each gathers = gathers)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));
  Boolean clears(start = false, fixed = true) = sample(0, dt) "The first of a step's four phases";
  Boolean deposits(start = false, fixed = true) = pre(clears);
  Boolean solves(start = false, fixed = true) = pre(deposits);
  Boolean gathers(start = false, fixed = true) = pre(solves);

  model Ion
    extends RetQSS.Particle(walls = RetQSS.Walls.Absorb, present = isBorn);
    parameter Real birth, inlet[2], drift, thermal, dt;
    parameter Real density "What it adds to the nodes round it";
    input Boolean deposits, gathers;
    Boolean isBorn(start = false, fixed = true);
    discrete Real acceleration[3](each start = 0, each fixed = true);
  initial algorithm
    position[1] := Random.uniform(world.handle, id, 0, inlet[1]);
    position[2] := Random.uniform(world.handle, id, 0, inlet[2]);
    position[3] := inlet[1] / 2;
    velocity := {drift, 0, 0};
    for draw in 1:3 loop
      velocity[1] := velocity[1] + thermal * Random.uniform(world.handle, id, -0.5, 0.5);
      velocity[2] := velocity[2] + thermal * Random.uniform(world.handle, id, -0.25, 0.25);
    end for;
  equation
    der(velocity) = acceleration;
  algorithm
    when deposits and alive then
      Volumes.deposit(world.handle, volume, "density", position, density);
    end when;
    when gathers then
      if time > birth - dt / 2 then
        isBorn := true;
        acceleration := e / mass * Volumes.interpolateVector(world.handle, volume, "field", position);
      end if;
    end when;
  end Ion;

  impure function solveField "From the vertices' density, sets their potential and field"
    input RetQSS.WorldHandle world;
    input Real h, n0, Te;
    output Boolean hasConverged;
  external "C" hasConverged = plasma_solve(world, h, n0, Te)
    annotation(Include = "#include \"plasma_field.h\"", Library = "retqss",
      IncludeDirectory = "modelica://PlasmaStandard");
  end solveField;

initial algorithm
  Geometry.fillField(world.handle, "density", 0);
  Geometry.fillField(world.handle, "potential", 0);
algorithm
  when clears then
    Geometry.fillField(world.handle, "density", 0);
  end when;
  when solves then
    assert(solveField(world.handle, h, n0, Te), "the field solver does not converge");
  end when;
  annotation(experiment(StopTime = 2.125e-5, Interval = 1.0625e-6, Tolerance = 1e-6,
    __pyretqss_AbsTolerance = 1e-9),
    Documentation(info = "<html>
<p>A particle-in-cell plasma. Each step has four phases, which <code>pre</code> keeps in order: clear
the density, deposit charge on the vertices, solve for the field in C, and gather it.</p>
</html>"));
end PlasmaStandard;

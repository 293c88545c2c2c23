model Tracers "Tracers in a velocity field that the mesh file holds, and how long each stays"
  parameter Integer N = 100 "Number of tracers";
  parameter String mesh = "duct.vtk";
  parameter String field = "velocity" "The name of the mesh's vertex array";
  parameter Real source[3] = {0, 0.5, 0.5} "Centre of the box in which the tracers start";
  parameter Real spread[3] = {0, 0.35, 0.35} "Half its sides";

  inner RetQSS.World world(meshFile = mesh, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Tracer tracer[N](id = 1:N, each field = field, each source = source, each spread = spread)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));
  output Integer inside = sum(if tracer[i].alive then 1 else 0 for i in 1:N);
  output Real meanResidence = sum(tracer.residence) / N;

  model Tracer "Stops where it leaves the mesh"
    extends RetQSS.Tracer(walls = RetQSS.Walls.Absorb);
    parameter String field;
    parameter Real source[3], spread[3];
    Real residence(start = 0, fixed = true) "Its time in the mesh";
  initial algorithm
    position := source + spread .* RetQSS.Random.vectorInCube(world.handle, id);
  equation
    velocity = RetQSS.Volumes.interpolateVector(world.handle, volume, field, position);
    der(residence) = if alive then 1 else 0;
  end Tracer;

initial algorithm
  RetQSS.Geometry.startTallies(world.handle);
  annotation(experiment(StopTime = 10, Interval = 0.02, Tolerance = 1e-5),
    Documentation(info = "<html>
<p>The mesh file holds a swirling flow through a square duct. Tracers start near the inlet and stop
where they leave. Plot <code>inside</code> and <code>meanResidence</code>.</p>
</html>"));
end Tracers;

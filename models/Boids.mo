model Boids "A flock that bounces off the walls of any mesh"
  import RetQSS.{ParticleNeighborhoods, Volumes};
  import RetQSS.Utilities.vectorWithNorm;
  type Form = enumeration(Queries, Kernel, C, Cells)
    "Three ways to one answer; or whole cells in place of the true distance";
  parameter Integer N = 170 "Number of boids";
  parameter String mesh = "torus.vtk" "Or sphere.vtk, or your own";
  parameter Form form = Form.Queries;
  parameter Real speed = 7;
  parameter Real radius = 10 "How far a boid sees";
  parameter Real period = 1 "Time between two turns";
  parameter Real separation = 0.05, alignment = 0.12, cohesion = 0.09 "Weights of the rules";
  parameter Real wind = 0 "Weight of the volumes' property wind";
  parameter Integer obstacles = 0 "How often a volume is drawn to be an obstacle";

  inner RetQSS.World world(meshFile = mesh, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Boid boid[N](id = 1:N, each form = form, each speed = speed, each radius = radius,
    each period = period, each weights = {separation, alignment, cohesion}, each wind = wind)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));

  model Boid
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
    parameter Form form annotation(Evaluate = true);
    parameter Real speed, radius, period, weights[3], wind;
  protected
    discrete Real steering[3](each start = 0, each fixed = true);
    discrete Real heading[3](each start = 0, each fixed = true);
  initial algorithm
    position := Volumes.randomPoint(world.handle, id, 0);
    velocity := RetQSS.Random.vectorWithNorm(world.handle, id, speed);
  algorithm
    when sample(period, period) then
      if form == Form.Queries then
        steering := steerByQueries(world.handle, id, radius, weights);
      elseif form == Form.Kernel then
        steering := steerByKernels(world.handle, id, radius, weights);
      elseif form == Form.C then
        steering := steerInC(world.handle, id, radius, weights);
      else
        steering := steerByCells(world.handle, id, radius, weights);
      end if;
      if abs(wind) > 0 then
        steering := steering + wind * Volumes.getPropertyVector(world.handle, volume, "wind");
      end if;
      heading := vectorWithNorm(world.handle, velocity + steering, speed);
    end when;
  equation
    der(velocity) = zeros(3);
    when sample(period, period) then
      for k in 1:3 loop
        reinit(velocity[k], heading[k]);
      end for;
    end when;
  end Boid;

  partial impure function Steering
    input RetQSS.WorldHandle world;
    input Integer boid;
    input Real radius, weights[3];
    output Real steering[3];
  end Steering;

  impure function steerByQueries
    extends Steering;
  protected
    Integer count;
    Real away[3], drift[3], centre[3];
  algorithm
    (count, centre, drift, away) := ParticleNeighborhoods.averagesWithin(world, boid, radius, false);
    steering := weights[1] * away + weights[2] * drift + weights[3] * centre;
  end steerByQueries;

  impure function steerByKernels
    extends Steering;
  protected
    Integer count;
    Real away[3], drift[3];
  algorithm
    away := ParticleNeighborhoods.forEachWithin(world, boid, radius, repel);
    (drift, count) := ParticleNeighborhoods.forEachWithin(world, boid, radius,
      function follow(weights = weights));
    steering := vectorWithNorm(world, away, weights[1]) + drift / max(count, 1);
  end steerByKernels;

  impure function steerByCells
    extends Steering;
  protected
    Integer count;
    Real away[3], drift[3], centre[3];
  algorithm
    (count, away) := ParticleNeighborhoods.repulsiveDirection(world, boid);
    (count, drift) := ParticleNeighborhoods.averageVelocity(world, boid);
    (count, centre) := ParticleNeighborhoods.averagePosition(world, boid);
    steering := weights[1] * away + weights[2] * drift
      + weights[3] * (centre - min(count, 1) * RetQSS.Particles.currentPosition(world, boid));
  end steerByCells;

  function repel
    extends ParticleNeighborhoods.Kernel;
  algorithm
    result.value := offset * (if distance > 0 then -1 / distance else 0);
  end repel;

  function follow
    extends ParticleNeighborhoods.Kernel;
    input Real weights[3];
  algorithm
    result.value := weights[2] * velocity + weights[3] * offset;
  end follow;

  impure function steerInC
    extends Steering;
  external "C" steer_boid(world, boid, radius, weights, steering)
    annotation(Include = "#include \"boids.c\"", IncludeDirectory = "modelica://Boids",
      Library = "retqss");
  end steerInC;

initial algorithm
  if form == Form.Cells then
    RetQSS.VolumeNeighborhoods.toRadial(world.handle, radius);
  end if;
  for i in 1:obstacles loop
    Volumes.setProperty(world.handle, RetQSS.Geometry.randomVolumeID(world.handle, 0),
      "obstacle", 1);
  end for;
  if obstacles > 0 then
    RetQSS.Geometry.setWalls(world.handle, "obstacle", RetQSS.Walls.Reflect);
  end if;
  annotation(experiment(StopTime = 100, Interval = 0.2),
    Documentation(info = "<html>
<p>Once in each <code>period</code>, a boid turns away from its nearest neighbours, towards their
heading and towards their centre. <code>form</code> chooses among ways to ask for neighbours: ready
queries, kernels in Modelica, a kernel in C, or whole cells. Try the mesh <code>sphere.vtk</code>.</p>
</html>"));
end Boids;

model Molecules "Molecules in a periodic cube, which repel each other with an exponential potential"
  import RetQSS.ParticleNeighborhoods.{Kernel, forEachWithin};
  parameter Integer N = 100 "Number of molecules";
  parameter Real side = max(1, (N/100)^(1/3)) "Of the cube; more molecules keep the density";
  parameter Real cutoff = 0.2 "Molecules that are further apart feel no force";
  parameter Real strength = 1e-5;

  inner RetQSS.World world(cells = fill(integer(5*side + 0.5), 3), size = fill(side, 3),
    particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Molecule molecule[N](id = 1:N, each cutoff = cutoff, each strength = strength)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));

  function force
    extends Kernel;
    input Real strength;
  algorithm
    result.value := -strength*exp(-distance)/distance*offset;
  end force;

  model Molecule "Starts at rest, flies straight, and is kicked once in each unit of time"
    extends RetQSS.Particle(walls = RetQSS.Walls.Periodic);
    parameter Real cutoff;
    parameter Real strength;
  protected
    discrete Real kick[3](each start = 0, each fixed = true);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 0);
    velocity := zeros(3);
  algorithm
    when sample(1, 1) then
      kick := forEachWithin(world.handle, id, cutoff, function force(strength = strength), true);
    end when;
  equation
    der(velocity) = zeros(3);
    when sample(1, 1) then
      for k in 1:3 loop
        reinit(velocity[k], pre(velocity[k]) + kick[k]);
      end for;
    end when;
  end Molecule;

  annotation(experiment(StopTime = 2000, Interval = 10),
    Documentation(info = "<html>
<p>The function <code>force</code> is a kernel: what one neighbour adds. <code>forEachWithin</code>
sums it over the neighbours within the cutoff, also through the periodic walls.</p>
</html>"));
end Molecules;

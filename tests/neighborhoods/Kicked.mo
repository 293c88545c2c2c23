model Kicked "Particles that push each other in a periodic cube, and count in nested loops"
  import RetQSS.ParticleNeighborhoods.{Kernel, forEachParticle, forEachWithin};
  parameter Integer N = 100;
  inner RetQSS.World world(cells = {5, 5, 5}, size = {1, 1, 1}, particles = N);
  Dot dot[N](id = 1:N);
  output Real total(start = 0, fixed = true) "Of the time spent in all volumes";

  function push
    extends Kernel;
    input Real strength;
  algorithm
    result.value := -strength*offset/distance;
  end push;

  impure function theirs "The number of the neighbour's own neighbours"
    extends Kernel;
  protected
    Real unused[3];
    Integer count;
  algorithm
    (unused, count) := forEachWithin(world, neighbor, 0.2, function push(strength = 0), true);
    result.value[1] := count;
    result.counts := distance <= 0.2;
  end theirs;

  model Dot
    extends RetQSS.Particle(walls = RetQSS.Walls.Periodic);
    output Real byDistance(start = 0, fixed = true);
    output Real byRule(start = 0, fixed = true);
    discrete Real kick[3](each start = 0, each fixed = true);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 0);
  algorithm
    when sample(1, 1) then
      byDistance := {1, 0, 0}*forEachWithin(world.handle, id, 0.2, theirs, periodic = true);
      byRule := {1, 0, 0}*forEachParticle(world.handle, id, theirs);
      kick := forEachWithin(world.handle, id, 0.2, function push(strength = 1e-4), periodic = true);
    end when;
  equation
    der(velocity) = {0, 0, 0};
    when sample(1, 1) then
      for k in 1:3 loop
        reinit(velocity[k], pre(velocity[k]) + kick[k]);
      end for;
    end when;
  end Dot;
initial algorithm
  RetQSS.VolumeNeighborhoods.toPeriodicRadial(world.handle, 0.18);
  RetQSS.Geometry.startTallies(world.handle);
algorithm
  when sample(1, 1) then
    total := sum(RetQSS.Volumes.timeSpent(world.handle, v) for v in 0:125);
  end when;
end Kicked;

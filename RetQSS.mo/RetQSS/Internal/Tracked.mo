within RetQSS.Internal;
partial model Tracked "Tracking under other solvers. Of this class, pyretqss keeps the bases alone"
  extends ParticleVariables;
protected
  parameter Integer ticket = claim(world.handle,
    Internal.name(world.handle, id, getInstanceName()), hasInertia);
  Real travelled(start = 0, fixed = true) "The length of its path";
  Boolean hasStarted(start = false, fixed = true);
  Integer round(start = 0, fixed = true) "1 and 2 in turn, while an event needs more rounds";
  Integer nextVolume;
  Boolean nextAlive;
  Boolean nextCrossed(start = false, fixed = true);
  Boolean isMoved(start = false, fixed = true);
  Boolean isTurned(start = false, fixed = true);
  discrete Real newPosition[3](each start = 0, each fixed = true);
  discrete Real newVelocity[3](each start = 0, each fixed = true);
initial equation
  pre(nextVolume) = enter(world.handle, id, position);
  pre(nextAlive) = present;
equation
  der(position) = if alive then velocity else zeros(3);
  der(travelled) = if alive then (velocity * velocity) ^ 0.5 else 0;

  // The model sees each change one round later, so it may depend on them without a loop.
  volume = pre(nextVolume);
  alive = pre(nextAlive);
  crossed = pre(nextCrossed);

  when initial() then
    hasStarted = true;
  end when;
  when isMoved then
    for axis in 1:3 loop
      reinit(position[axis], newPosition[axis]);
    end for;
  end when;
  if hasInertia then
    when isTurned then
      for axis in 1:3 loop
        reinit(velocity[axis], newVelocity[axis]);
      end for;
    end when;
  end if;
algorithm
  when {margin(world.handle, id, time, position, velocity, travelled) < 0, pre(hasStarted),
      pre(round) == 1, pre(round) == 2, present, not present} then
    (round, nextVolume, nextAlive, nextCrossed, isMoved, isTurned) :=
      advance(world.handle, id, ticket, time, position, velocity, travelled, Integer(walls),
        present);
    newPosition := RetQSS.Particles.currentPosition(world.handle, id);
    newVelocity := RetQSS.Particles.currentVelocity(world.handle, id);
  end when;
end Tracked;

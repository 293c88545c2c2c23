within RetQSS.Flows;
model Emitted "Leaves a face by the cosine law, or any other place in any direction, and flies on"
  extends Released(final hasInertia = true);
  extends RetQSS.Icons.Particle;
  parameter Real speed(unit = "m/s", min = 0) = 1 "Unless it has a temperature"
    annotation(Dialog(group = "Release"));
  parameter Real temperature(unit = "K", min = 0) = 0 "If above 0, it has the velocity of a gas"
    annotation(Dialog(group = "Release"));
  parameter Real mass(unit = "kg") = 1;
  parameter Real gravity[3](each unit = "m/s2") = {0, 0, 0};
initial algorithm
  velocity := RetQSS.Random.emission(world.handle, id, spot[4:6], speed, temperature, mass);
  RetQSS.Particles.setProperty(world.handle, id, "mass", mass);
equation
  der(velocity) = if alive then gravity else zeros(3);
end Emitted;

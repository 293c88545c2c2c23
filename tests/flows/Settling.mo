model Settling "Each kind of particle of RetQSS.Flows, in a duct with a uniform wind"
  import RetQSS.{Flows, Geometry, Walls};
  parameter Integer N = 2;
  parameter Boolean isRandom = false;
  parameter String mesh = "";
  inner RetQSS.World world(meshFile = mesh, particles = 3 * N);
  Flows.Sphere dust[N](id = 1:N, each tag = "inlet", each diameter = 3e-5,
    each gravity = {0, 0, -9.81}, each brownian = isRandom);
  Flows.Tracer dye[N](id = N .+ (1:N), each tag = "inlet", releaseTime = ((1:N) .- 0.5) / N,
    each turbulent = isRandom);
  Flows.Emitted atom[N](id = 2 * N .+ (1:N), each tag = "inlet", each walls = Walls.Reflect);
  output Integer settled = Geometry.countFate(world.handle, "floor");
  annotation(experiment(StopTime = 3, Interval = 0.1));
end Settling;

model Shuttle "Beads that a push drives along a ring of cells"
  parameter Integer N(min = 1) = 3 annotation(Dialog(group = "Beads (all)", tab = "A, B"));
  parameter Real speed(unit = "m/s") = 1 "At the start", half = speed / 2 annotation(Dialog(enable = N > 1));
  parameter Real offsets[2, 2] = [0, 0.1; half, -(half - 1) ^ 2];
  parameter Real drawn = RetQSS.Random.uniform(world.handle, 0, 0, 1);
  parameter Real limit = 100;
  parameter Real 'in' = if N == 3 or not speed > 0 then -1 else 2 - (1 - speed);
  parameter Integer seed = div(N, 2) + integer(speed);
  parameter Boolean isFast = speed > 1;
  parameter RetQSS.Walls walls = RetQSS.Walls.Periodic;
  type Pace = enumeration(slow, fast);
  parameter Pace mode = if isFast then Pace.fast else Pace.slow;
  parameter String mesh = "ring.vtk";
  parameter Real weights[N] = ones(N);
  input Real push[2](each start = 0);
  input Boolean isOn(start = false);
  output Real x[N] = bead.position[1];
  output Integer first = sum(if bead[i].volume == 1 then 1 else 0 for i in 1:N);
  output Boolean isLate = time > 0.25;
  output Real echo[2, 2] = offsets + [drawn, 'in'; seed, push[2]];

  inner RetQSS.World world(meshFile = mesh, particles = N);
  Bead bead[N](id = 1:N, each speed = speed, each walls = walls, each push = if isOn then push[1] else 0);

  model Bead
    extends RetQSS.Particle;
    parameter Real speed;
    input Real push;
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 1);
    velocity := {speed, 0, 0};
  equation
    der(velocity) = {push, 0, 0};
    annotation(Documentation(info = "A bead"));
  end Bead;

equation
  assert(push[1] < limit, "pushed too hard");
  when push[2] > 7 then
    terminate("enough");
  end when;
  annotation(experiment(StopTime = 2), Documentation(info = "<html>A \"shuttle\", (twice</html>"));
end Shuttle;

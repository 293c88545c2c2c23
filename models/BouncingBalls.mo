model BouncingBalls "Balls in a chamber of cubes, some of which are obstacles"
  parameter Integer N = 10 "Number of balls";
  parameter Integer obstacles = 20 "How often a cube is drawn to be an obstacle";
  parameter Real speed = 1;

  inner RetQSS.World world(cells = {5, 5, 5}, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Ball ball[N](id = 1:N, each speed = speed)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));

  model Ball "Starts in volume 1, in any direction"
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
    parameter Real speed;
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 1);
    velocity := RetQSS.Random.vectorWithNorm(world.handle, id, speed);
  equation
    der(velocity) = zeros(3);
  end Ball;

initial algorithm
  for i in 1:obstacles loop
    RetQSS.Volumes.setProperty(world.handle, RetQSS.Geometry.randomVolumeID(world.handle, 0),
      "obstacle", 1);
  end for;
  RetQSS.Volumes.setProperty(world.handle, 1, "obstacle", 0);
  RetQSS.Geometry.setWalls(world.handle, "obstacle", RetQSS.Walls.Reflect);
  annotation(experiment(StopTime = 20),
    Documentation(info = "<html>
<p>The balls start in one corner cube, fly straight, and bounce off the chamber's walls and the
obstacles. <code>ball[1].volume</code> is the cube that a ball is in.</p>
</html>"));
end BouncingBalls;

model FanChamber "Dust circles through a chamber, and a fan hurries it through the work zone"
  parameter Integer N = 100 "Number of grains";
  parameter Real draught(unit = "m/s") = 1 "Mean speed of the air without the fan";
  input Real fan(unit = "m/s", start = 0) "What the fan adds to that in the work zone";
  output Integer count = sum(if grain[i].volume == 1 then 1 else 0 for i in 1:N)
    "Grains in the work zone, which is the first of four volumes";

  inner RetQSS.World world(cells = {4, 1, 1}, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Grain grain[N](id = 1:N, each draught = draught, each fan = fan)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));

  model Grain "Follows the air after a lag. The air is faster near the ceiling"
    extends RetQSS.Particle(walls = RetQSS.Walls.Periodic);
    parameter Real draught(unit = "m/s");
    parameter Real lag(unit = "s") = 0.1;
    constant Real height(unit = "m") = 1;
    input Real fan(unit = "m/s");
    Real air(unit = "m/s") = draught * (0.5 + position[3] / height) + (if volume == 1 then fan else 0);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 0);
    velocity := {draught, 0, 0};
  equation
    der(velocity) = {(air - velocity[1]) / lag, 0, 0};
  end Grain;

  annotation(experiment(StopTime = 10, Tolerance = 1e-5),
    Documentation(info = "<html>
<p>The chamber's ends are joined. The input <code>fan</code> speeds the air up in the first of its
four volumes, and so lowers the <code>count</code> of grains there. FanLoop adds a controller.</p>
</html>"));
end FanChamber;

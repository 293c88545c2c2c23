model DustFilter "A fan drives dust through a duct, into a filter that clogs"
  parameter Integer N = 12 "Number of grains";
  parameter Real area(unit = "m2") = 0.04 "Of the duct";

  inner RetQSS.World world(cells = {8, 1, 1}, size = {2, sqrt(area), sqrt(area)}, particles = N)
    annotation(Placement(transformation(origin = {-30, 55}, extent = {{-15, -15}, {15, 15}})));
  Grain grain[N](id = 1:N, each air = {airSpeed, 0, 0})
    annotation(Placement(transformation(origin = {30, 55}, extent = {{-15, -15}, {15, 15}})));
  Fan fan
    annotation(Placement(transformation(origin = {-55, -10}, extent = {{-15, -15}, {15, 15}})));
  Restriction duct(resistance = 2e4)
    annotation(Placement(transformation(origin = {0, -10}, extent = {{-15, -15}, {15, 15}})));
  Restriction filter(resistance = 3e4 * (1 + 20 * caught / N))
    annotation(Placement(transformation(origin = {55, -10}, extent = {{-15, -15}, {15, 15}})));
  Room room
    annotation(Placement(transformation(origin = {0, -70}, extent = {{-15, -15}, {15, 15}})));
  output Real airSpeed(unit = "m/s") = duct.flowRate / area;
  output Integer caught = sum(if grain[i].alive then 0 else 1 for i in 1:N);

  connector Port
    Real p(unit = "Pa") "Above that of the room";
    flow Real flowRate(unit = "m3/s");
    annotation(Icon(graphics = {
      Ellipse(extent = {{-100, 100}, {100, -100}}, fillPattern = FillPattern.Solid)}));
  end Port;

  partial model TwoPort
    Port inlet annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Port outlet annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real flowRate(unit = "m3/s", start = 0.05) = inlet.flowRate;
    Real drop(unit = "Pa") = inlet.p - outlet.p;
  equation
    inlet.flowRate + outlet.flowRate = 0;
    annotation(Icon(graphics = {
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})}));
  end TwoPort;

  model Fan "Its pressure falls as the flow rises"
    extends TwoPort;
    parameter Real shutOff(unit = "Pa") = 200, freeFlow(unit = "m3/s") = 0.15;
  equation
    -drop = shutOff * (1 - flowRate / freeFlow);
    annotation(Icon(graphics = {
      Ellipse(extent = {{-100, 100}, {100, -100}}),
      Polygon(points = {{-50, 86}, {100, 0}, {-50, -86}},
        fillColor = {170, 190, 210}, fillPattern = FillPattern.Solid)}));
  end Fan;

  model Restriction
    extends TwoPort;
    input Real resistance(unit = "Pa.s2/m6");
  equation
    drop = resistance * flowRate * abs(flowRate);
    annotation(Icon(graphics = {
      Polygon(points = {{-100, 60}, {100, -60}, {100, 60}, {-100, -60}},
        fillColor = {170, 190, 210}, fillPattern = FillPattern.Solid)}));
  end Restriction;

  model Room
    Port port annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  equation
    port.p = 0;
    annotation(Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -40}}),
      Text(extent = {{-90, 55}, {90, 5}}, textString = "%name", textColor = {0, 0, 255})}));
  end Room;

  model Grain "Starts at rest in the duct, and follows the air after a lag"
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
    parameter Real lag(unit = "s") = 0.05;
    input Real air[3](each unit = "m/s");
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 1 + mod(id, 7));
    velocity := zeros(3);
  equation
    der(velocity) = (air - velocity) / lag;
  end Grain;

initial algorithm
  RetQSS.Geometry.setWallsFacing(world.handle, {1, 0, 0}, RetQSS.Walls.Absorb);
equation
  connect(room.port, fan.inlet)
    annotation(Line(points = {{0, -55}, {0, -45}, {-85, -45}, {-85, -10}, {-70, -10}}));
  connect(fan.outlet, duct.inlet) annotation(Line(points = {{-40, -10}, {-15, -10}}));
  connect(duct.outlet, filter.inlet) annotation(Line(points = {{15, -10}, {40, -10}}));
  connect(filter.outlet, room.port)
    annotation(Line(points = {{70, -10}, {85, -10}, {85, -45}, {0, -45}, {0, -55}}));
  annotation(experiment(StopTime = 4),
    Documentation(info = "<html>
<p>The fan, the duct and the filter form an algebraic loop for the flow. The filter's resistance
grows with each grain that it has <code>caught</code>, so <code>airSpeed</code> falls in steps.</p>
</html>"));
end DustFilter;

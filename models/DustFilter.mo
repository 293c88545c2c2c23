model DustFilter "A fan drives dust through a duct, into a filter that clogs"
  parameter Integer N = 12 "Number of grains";
  parameter Real area(unit = "m2") = 0.04 "Of the duct";

  inner RetQSS.World world(cells = {8, 1, 1}, size = {2, sqrt(area), sqrt(area)}, particles = N);
  Grain grain[N](id = 1:N, each air = {airSpeed, 0, 0});
  Fan fan;
  Restriction duct(resistance = 2e4);
  Restriction filter(resistance = 3e4 * (1 + 20 * caught / N));
  Room room;
  output Real airSpeed(unit = "m/s") = duct.flowRate / area;
  output Integer caught = sum(if grain[i].alive then 0 else 1 for i in 1:N);

  connector Port
    Real p(unit = "Pa") "Above that of the room";
    flow Real flowRate(unit = "m3/s");
  end Port;

  partial model TwoPort
    Port inlet, outlet;
    Real flowRate(unit = "m3/s", start = 0.05) = inlet.flowRate;
    Real drop(unit = "Pa") = inlet.p - outlet.p;
  equation
    inlet.flowRate + outlet.flowRate = 0;
  end TwoPort;

  model Fan "Its pressure falls as the flow rises"
    extends TwoPort;
    parameter Real shutOff(unit = "Pa") = 200, freeFlow(unit = "m3/s") = 0.15;
  equation
    -drop = shutOff * (1 - flowRate / freeFlow);
  end Fan;

  model Restriction
    extends TwoPort;
    input Real resistance(unit = "Pa.s2/m6");
  equation
    drop = resistance * flowRate * abs(flowRate);
  end Restriction;

  model Room
    Port port;
  equation
    port.p = 0;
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
  connect(room.port, fan.inlet);
  connect(fan.outlet, duct.inlet);
  connect(duct.outlet, filter.inlet);
  connect(filter.outlet, room.port);
  annotation(experiment(StopTime = 4));
end DustFilter;

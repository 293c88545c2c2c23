model CleanAir "A controller drives a fan, to keep the dust at a workplace down"
  RetQSS.Blocks.Dust dust(N = 4000, duration = 20, diameter = 5e-5, patch2 = "floor",
    zone1 = "workplace")
    annotation(Placement(transformation(origin = {50, 10}, extent = {{-30, -30}, {30, 30}})));
  Parts.Controller controller(target = 100)
    annotation(Placement(transformation(origin = {-70, 10}, extent = {{-10, -10}, {10, 10}})));
  Parts.Fan fan
    annotation(Placement(transformation(origin = {-25, 10}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(controller.y, fan.demand)
    annotation(Line(points = {{-59, 10}, {-37, 10}}, color = {0, 0, 127}));
  connect(fan.speed, dust.flowScale)
    annotation(Line(points = {{-14, 10}, {16, 10}}, color = {0, 0, 127}));
  connect(dust.inZone1, controller.u) annotation(Line(points = {{84, -2}, {94, -2}, {94, -40},
    {-94, -40}, {-94, 10}, {-82, 10}}, color = {0, 0, 127}));
  annotation(experiment(StopTime = 20, Interval = 0.05), Documentation(info = "<html>
<p>Each second, 200 grains enter a channel. At the fan's usual speed, too many of them gather at the
workplace. The controller holds that count at 100, which takes a good half more speed.
Plot <code>dust.inZone1</code>, <code>fan.speed</code> and <code>dust.onPatch2</code>, the grains on
the floor.</p>
<p>The fan and the controller could as well be <code>FirstOrder</code> and <code>LimPID</code> of
<code>Modelica.Blocks.Continuous</code>.</p>
</html>"));
end CleanAir;

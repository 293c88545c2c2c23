model FanLoop "FanChamber and FanController as one model. FanLoop.toml joins them as two FMUs"
  parameter Integer N = 100 "Number of grains";
  FanChamber chamber(N = N, fan = controller.fan)
    annotation(Placement(transformation(origin = {50, 0}, extent = {{-20, -20}, {20, 20}})));
  FanController controller(target = 0.12 * N, count = chamber.count)
    annotation(Placement(transformation(origin = {-50, 0}, extent = {{-20, -20}, {20, 20}})));
  output Integer count = chamber.count;
  output Real fan(unit = "m/s") = controller.fan;
  annotation(experiment(StopTime = 10, Tolerance = 1e-5), Diagram(graphics = {
    Line(points = {{-30, 0}, {30, 0}}, arrow = {Arrow.None, Arrow.Filled}),
    Line(points = {{70, 0}, {85, 0}, {85, -45}, {-85, -45}, {-85, 0}, {-70, 0}},
      arrow = {Arrow.None, Arrow.Filled}),
    Text(extent = {{-20, 12}, {20, 3}}, textString = "fan"),
    Text(extent = {{-20, -33}, {20, -42}}, textString = "count"),
    Text(extent = {{-80, 33}, {-20, 24}}, textString = "controller", textColor = {0, 0, 255}),
    Text(extent = {{20, 33}, {80, 24}}, textString = "chamber", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>The controller raises <code>fan</code> until the <code>count</code> of grains in the work zone is
12 in 100. With few grains the count jumps about that target.</p>
</html>"));
end FanLoop;

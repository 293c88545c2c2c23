model FanController "Speeds a fan up while a count is above its target, and slows it while below"
  parameter Real target = 12;
  parameter Real gain(unit = "m/s2") = 1 "Acceleration at a count of twice the target";
  input Integer count(start = 0);
  output Real fan(unit = "m/s", start = 0, fixed = true);
equation
  der(fan) = gain * (count / target - 1);
  annotation(experiment(StopTime = 10), Diagram(graphics = {
    Rectangle(extent = {{-55, 20}, {55, -20}}),
    Text(extent = {{-52, 5}, {52, -5}}, textString = "der(fan) = gain * (count / target - 1)"),
    Line(points = {{-95, 0}, {-55, 0}}, arrow = {Arrow.None, Arrow.Filled}),
    Line(points = {{55, 0}, {95, 0}}, arrow = {Arrow.None, Arrow.Filled}),
    Text(extent = {{-95, 12}, {-60, 3}}, textString = "count"),
    Text(extent = {{60, 12}, {95, 3}}, textString = "fan")}),
    Documentation(info = "<html>
<p>An integral controller. With nothing at its input, <code>fan</code> falls steadily. FanLoop
joins it to FanChamber.</p>
</html>"));
end FanController;

model Evacuation "People leave eight rooms after an alarm"
  RetQSS.Blocks.Crowd crowd(N = 200, source = "rooms", zone1 = "corridor", shownParticles = 200)
    annotation(Placement(transformation(origin = {30, 0}, extent = {{-30, -30}, {30, 30}})));
  Parts.Step alarm(startTime = 5)
    annotation(Placement(transformation(origin = {-50, 0}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(alarm.y, crowd.pace) annotation(Line(points = {{-39, 0}, {-4, 0}}, color = {0, 0, 127}));
  annotation(experiment(StopTime = 70, Interval = 0.1), Documentation(info = "<html>
<p>The alarm sounds at 5 s. The corridor fills, as <code>crowd.inZone1</code> shows, and then drains
through its two ends. Plot <code>crowd.inside</code>.</p>
</html>"));
end Evacuation;

model Effusion "Gas leaks into an empty vessel, until a valve shuts"
  RetQSS.Blocks.Gas gas(N = 10000)
    annotation(Placement(transformation(origin = {30, 10}, extent = {{-30, -30}, {30, 30}})));
  Parts.Threshold isLow(level = 4000)
    annotation(Placement(transformation(origin = {-50, 10}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(isLow.y, gas.valveOpen)
    annotation(Line(points = {{-39, 10}, {-4, 10}}, color = {255, 0, 255}));
  connect(gas.inZone2, isLow.u) annotation(Line(points = {{64, -2}, {80, -2}, {80, -40},
    {-80, -40}, {-80, 10}, {-62, 10}}, color = {0, 0, 127}));
  annotation(experiment(StopTime = 0.3, Interval = 0.002), Documentation(info = "<html>
<p>Nitrogen at 293 K passes a hole of area A between two vessels of volume V. Kinetic theory gives
the count in the second as N (1 - exp(-t/&tau;)) / 2, where &tau; = 2 V / (A v) = 0.106 s and v is the
mean speed. So <code>gas.inZone2</code> reaches 4000 at about 0.17 s, and the valve shuts.</p>
</html>"));
end Effusion;

package Parts "Signal blocks for the examples, so that they run without the standard library"
  extends RetQSS.Icons.Package;
  import RetQSS.Internal.Stepping.{BooleanOutput, RealInput, RealOutput};

  partial block Frame
    annotation(Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 0, 127},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})}));
  end Frame;

  block Fan "Its speed follows the demand after a lag"
    extends Frame;
    parameter Real lag(unit = "s") = 0.5;
    RealInput demand annotation(Placement(transformation(extent = {{-140, -20}, {-100, 20}})));
    RealOutput speed(start = 1, fixed = true) "Relative"
      annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  equation
    der(speed) = (demand - speed) / lag;
    annotation(Icon(graphics = {
      Ellipse(extent = {{-80, 80}, {80, -80}}, lineColor = {0, 0, 127}),
      Polygon(points = {{0, 0}, {-30, 70}, {30, 70}, {-30, -70}, {30, -70}, {0, 0}, {70, 30},
        {70, -30}, {-70, 30}, {-70, -30}, {0, 0}}, lineColor = {0, 0, 127},
        fillColor = {170, 190, 210}, fillPattern = FillPattern.Solid)}));
  end Fan;

  block Controller "Raises its output while the input is above the target. A PI law, with limits"
    extends Frame;
    parameter Real target;
    parameter Real gain = 0.5 "For an input of twice the target";
    parameter Real integralTime(unit = "s") = 1;
    parameter Real least = 1, most = 5;
    RealInput u annotation(Placement(transformation(extent = {{-140, -20}, {-100, 20}})));
    RealOutput y annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
    Real integral(start = 1, fixed = true) "It trails the limited output, so it cannot wind up";
  equation
    y = max(least, min(most, integral + gain * (u / target - 1)));
    der(integral) = (y - integral) / integralTime;
    annotation(Icon(graphics = {
      Text(extent = {{-70, 50}, {70, -50}}, textString = "PI", textColor = {0, 0, 127})}));
  end Controller;

  block Step "From 0 to 1"
    extends Frame;
    parameter Real startTime(unit = "s");
    RealOutput y annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  equation
    y = if time < startTime then 0 else 1;
    annotation(Icon(graphics = {
      Line(points = {{-80, -60}, {0, -60}, {0, 60}, {80, 60}}, color = {0, 0, 127})}));
  end Step;

  block Threshold "True while the input is below a level"
    extends Frame;
    parameter Real level;
    RealInput u annotation(Placement(transformation(extent = {{-140, -20}, {-100, 20}})));
    BooleanOutput y annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  equation
    y = u < level;
    annotation(Icon(graphics = {
      Text(extent = {{-90, 35}, {90, -35}}, textString = "< %level", textColor = {0, 0, 127})}));
  end Threshold;
end Parts;

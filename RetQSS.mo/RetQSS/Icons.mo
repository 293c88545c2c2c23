within RetQSS;
package Icons "The icons of the library's classes"
  partial class Package
    annotation(Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, radius = 25, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid)}));
  end Package;

  partial class Queries
    extends Package;
    annotation(Icon(graphics = {
      Text(extent = {{-80, 80}, {80, -80}}, textString = "f", lineColor = {0, 70, 127})}));
  end Queries;

  partial class Guide
    annotation(Icon(graphics = {
      Ellipse(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {0, 70, 127}, fillPattern = FillPattern.Solid),
      Text(extent = {{-80, 80}, {80, -80}}, textString = "i", lineColor = {255, 255, 255})}));
  end Guide;

  partial class Particle
    annotation(Icon(graphics = {
      Line(points = {{-90, -70}, {-50, 10}, {30, 30}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Ellipse(extent = {{0, 70}, {80, -10}}, lineColor = {127, 50, 0}, fillColor = {240, 130, 40},
        fillPattern = FillPattern.Sphere),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})}));
  end Particle;

  partial class Tracer
    annotation(Icon(graphics = {
      Line(points = {{-90, -50}, {-30, 70}, {10, -50}, {60, 20}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Ellipse(extent = {{35, 45}, {85, -5}}, lineColor = {127, 50, 0}, fillColor = {240, 130, 40},
        fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})}));
  end Tracer;

  partial class Example
    annotation(Icon(graphics = {
      Ellipse(extent = {{-100, 100}, {100, -100}}, lineColor = {60, 130, 70},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{-35, 55}, {60, 0}, {-35, -55}, {-35, 55}}, lineColor = {60, 130, 70},
        fillColor = {60, 130, 70}, fillPattern = FillPattern.Solid)}));
  end Example;
end Icons;

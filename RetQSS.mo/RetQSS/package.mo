package RetQSS "Particles that move through 3-D meshes"
  annotation(
    version = "0.2.0",
    conversion(noneFromVersion = "0.1.0"),
    preferredView = "info",
    Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, radius = 25, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, 80}, {-20, 20}, {80, 80}, {40, -40}, {-80, -80}, {-20, 20}, {40, -40}},
        color = {0, 70, 127}),
      Ellipse(extent = {{5, 50}, {55, 0}}, lineColor = {127, 50, 0}, fillColor = {240, 130, 40},
        fillPattern = FillPattern.Sphere)}),
    Documentation(info = "<html>
<p>Particles that know which cell of a mesh they are in, meet its walls, and ask for their
neighbours. A model on this library runs unchanged in OpenModelica and in pyretqss.</p>
<p>Start with the <a href=\"modelica://RetQSS.UsersGuide\">user's guide</a> and the
<a href=\"modelica://RetQSS.Examples\">examples</a>.</p>
</html>"));
end RetQSS;

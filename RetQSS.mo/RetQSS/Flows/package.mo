within RetQSS;
package Flows "Particles that a source releases, and that a fluid carries"
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, radius = 25, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, 20}, {-30, 70}, {30, 10}, {80, 50}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Line(points = {{-80, -50}, {-30, 0}, {30, -60}, {80, -20}}, color = {0, 70, 127},
        smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<p>Declare an array of one of these particles, as in
<code>RetQSS.Flows.Sphere dust[N](id = 1:N, each tag = \"inlet\", each diameter = 5e-6)</code>,
or extend one. The patches of a case act by their kind, unless the model gives them walls with
<code>Geometry.setWalls</code> or <code>setWallLaw</code>. <code>Geometry.countFate</code> counts
the particles that have ended on a patch.</p>
</html>"));
end Flows;

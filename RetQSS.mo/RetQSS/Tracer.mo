within RetQSS;
partial model Tracer "A particle without inertia. Give it an equation for its velocity"
  extends Internal.Tracked(final hasInertia = false);
  annotation(
    Icon(graphics = {
      Line(points = {{-90, -50}, {-30, 70}, {10, -50}, {60, 20}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Ellipse(extent = {{35, 45}, {85, -5}}, lineColor = {127, 50, 0}, fillColor = {240, 130, 40},
        fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>A <a href=\"modelica://RetQSS.Particle\">Particle</a> whose velocity is no state, as in
<code>velocity = RetQSS.Volumes.interpolateVector(world.handle, volume, \"wind\", position)</code>.
Walls can absorb it or wrap it round. Under the method <code>auto</code> it slides along those that reflect.</p>
</html>"));
end Tracer;

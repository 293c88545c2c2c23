within RetQSS;
partial model Tracer "A particle without inertia. Give it an equation for its velocity"
  extends Internal.Tracked(final hasInertia = false);
  extends Icons.Tracer;
  annotation(
    Documentation(info = "<html>
<p>A <a href=\"modelica://RetQSS.Particle\">Particle</a> whose velocity is no state, as in
<code>velocity = RetQSS.Volumes.interpolateVector(world.handle, volume, \"wind\", position)</code>.
Walls can absorb it or wrap it round. Under the method <code>auto</code> it slides along those that reflect.</p>
</html>"));
end Tracer;

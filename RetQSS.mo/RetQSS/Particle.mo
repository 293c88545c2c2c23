within RetQSS;
partial model Particle "A point that is tracked through the mesh. Give it an equation for der(velocity)"
  extends Internal.Tracked(final hasInertia = true);
  extends Icons.Particle;
  annotation(
    Documentation(info = "<html>
<p>Extend it, and give <code>der(velocity)</code> an equation. Set the start with <code>start</code>
values or in an <code>initial algorithm</code>. A handler is <code>when crossed then</code>.
<code>reinit</code> may change the velocity and the position, one element at a time.</p>
</html>"));
end Particle;

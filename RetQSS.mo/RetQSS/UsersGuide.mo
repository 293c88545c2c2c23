within RetQSS;
package UsersGuide "User's guide"
  extends Icons.Guide;

  class GettingStarted "A first model"
    extends Icons.Guide;
    annotation(Documentation(info = "<html>
<p>The quickest way is to drag one of the <a href=\"modelica://RetQSS.Blocks\">ready blocks</a> into
a diagram, wire its input, and choose <em>Simulate with Animation</em>. For physics of your own, read
on.</p>
<p>A model has one <a href=\"modelica://RetQSS.World\">World</a>, which holds the mesh, and
components that extend <a href=\"modelica://RetQSS.Particle\">Particle</a> or
<a href=\"modelica://RetQSS.Tracer\">Tracer</a>. Each has its own <code>id</code>, from 1 to
<code>world.particles</code>.</p>
<pre>
model Drop
  inner RetQSS.World world(cells = {4, 4, 4}, particles = 3);
  Ball ball[3](id = 1:3);

  model Ball
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
    Integer bounces(start = 0, fixed = true);
  initial algorithm
    position := RetQSS.Volumes.randomPoint(world.handle, id, 4);
    velocity := RetQSS.Random.vectorWithNorm(world.handle, id, 1);
  equation
    der(velocity) = {0, 0, -9.81};
    when crossed and volume == 0 then
      bounces = pre(bounces) + 1;
    end when;
  end Ball;
end Drop;
</pre>
<p>Volumes, faces and vertices count from 1, and volume 0 is the outside. A bounce is two
crossings: out through the wall, and back.</p>
<p>The packages from <a href=\"modelica://RetQSS.Geometry\">Geometry</a> to
<a href=\"modelica://RetQSS.Utilities\">Utilities</a> hold the queries. Each takes
<code>world.handle</code> first.</p>
</html>"));
  end GettingStarted;

  class Queries "Where to call queries"
    extends Icons.Guide;
    annotation(Documentation(info = "<html>
<p>A tool sorts equations by their variables, and does not see what a query reads or writes.</p>
<ul>
<li>Draw random numbers and write properties in an <code>initial algorithm</code>, or in a
<code>when</code> of an <code>algorithm</code>. In an equation, a vector query may be called once
for each element.</li>
<li>Let each particle draw from its own stream, <code>id</code>, and one algorithm from stream
0.</li>
<li>Separate algorithms run in any order. If one must see what another wrote, let it read a
variable that the other assigns, or run it a round later with <code>when pre(tick)</code>.</li>
<li>In a <code>when</code>, a neighbour query sees every particle at that instant, as it was before
the <code>reinit</code>s of that round. Assign the answer in an algorithm, and <code>reinit</code>
the elements in a when-equation.</li>
</ul>
</html>"));
  end Queries;

  class Solvers "OpenModelica or pyretqss"
    extends Icons.Guide;
    annotation(Documentation(info = "<html>
<p>In OpenModelica every crossing restarts the solver for all states. That suits tens of particles
inside a larger system. For more, run the same file with <code>pyretqss run</code>, or make it a
<a href=\"modelica://RetQSS.Blocks\">block</a> with <code>pyretqss block</code>.</p>
<p>Other solvers give no polynomials, so three things differ from pyretqss:</p>
<ul>
<li>A predicted crossing is along a straight line.</li>
<li>Between the solver's steps, a neighbour is where its last position and velocity put it.</li>
<li>No handler runs for a visit of zero length, as at an edge. One does run at each wall.</li>
</ul>
</html>"));
  end Solvers;

  annotation(DocumentationClass = true, Documentation(info = "<html>
<ol>
<li><a href=\"modelica://RetQSS.UsersGuide.GettingStarted\">A first model</a></li>
<li><a href=\"modelica://RetQSS.UsersGuide.Queries\">Where to call queries</a></li>
<li><a href=\"modelica://RetQSS.UsersGuide.Solvers\">OpenModelica or pyretqss</a></li>
</ol>
</html>"));
end UsersGuide;

within RetQSS;
package Blocks "Many particles in one block, to be wired to signal blocks"
  extends Icons.Package;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-45, 45}, {45, -45}}, lineColor = {0, 70, 127}),
      Line(points = {{-85, 0}, {-45, 0}}, color = {0, 70, 127}),
      Line(points = {{45, 0}, {85, 0}}, color = {0, 70, 127}),
      Ellipse(extent = {{-22, 22}, {22, -22}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere)}),
    Documentation(info = "<html>
<p>Drag one into a diagram, wire its input, and simulate. Each holds its own compiled solver, so
100,000 particles cost your tool's solver nothing. Each comes with a small mesh; the dialog takes
yours, as a path, a <code>modelica://</code> URI or a file beside your model.</p>
<p>A <em>patch</em> is a tag of faces, and a <em>zone</em> a tag of cells: a data array of the mesh
file that is not 0 there. <code>pyretqss mesh info FILE</code> lists them.</p>
<h4>What all blocks have</h4>
<ul>
<li><code>samplePeriod</code>: at each sample a block gives its outputs, and takes the input that it
holds for the next period. Within a period, every event has its exact time.</li>
<li><code>shownParticles</code>: so many appear, with the mesh, under <em>Simulate with
Animation</em>.</li>
<li><code>resultFile</code>: a series <code>NAME.pvd</code> with all particles, for ParaView and
<code>pyretqss plot</code>.</li>
<li><code>seed</code>: two blocks with the same one draw the same random numbers.</li>
</ul>
<p>The command <code>pyretqss block</code> makes such a block of any model of yours.</p>
</html>"));
end Blocks;

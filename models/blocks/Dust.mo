model Dust "Grains or drops in a flow that a mesh file holds"
  import RetQSS.{Flows, Geometry};
  type Dispersion = enumeration(None, Brownian, Turbulent);

  parameter String mesh = "channel.vtk" "Legacy VTK, with the flow and the patches"
    annotation(Dialog(group = "Flow", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk);;All files (*)")));
  parameter String field = "U" "The name of the velocity in that file"
    annotation(Dialog(group = "Flow"));
  parameter Integer N(min = 1) = 1000 "Number of grains" annotation(Dialog(group = "Grains"));
  parameter Real diameter(unit = "m", min = 0) = 2e-5 "The median, if there is a spread"
    annotation(Dialog(group = "Grains"));
  parameter Real spread(min = 1) = 1 "The geometric standard deviation of the diameters"
    annotation(Dialog(group = "Grains"));
  parameter Real density(unit = "kg/m3", min = 0) = 1000 annotation(Dialog(group = "Grains"));
  parameter Flows.Places place = Flows.Places.Inflow "Where grains are released"
    annotation(Dialog(group = "Release"));
  parameter String source = "inlet" "The patch or zone; if empty, any"
    annotation(Dialog(group = "Release"));
  parameter Real point[3](each unit = "m") = {0, 0, 0} "If the place is Point"
    annotation(Dialog(group = "Release"));
  parameter Real duration(unit = "s", min = 0) = 0 "Of an even release from time 0; 0 for all at once"
    annotation(Dialog(group = "Release"));

  parameter String patch1 = "outlet" "Where onPatch1 counts" annotation(Dialog(tab = "Counts"));
  parameter String patch2 = "" "Where onPatch2 counts" annotation(Dialog(tab = "Counts"));
  parameter String zone1 = "" "Where inZone1 counts" annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "" "Where inZone2 counts" annotation(Dialog(tab = "Counts"));

  parameter Real gravity[3](each unit = "m/s2") = {0, 0, -9.81} annotation(Dialog(tab = "Physics"));
  parameter Real viscosity(unit = "Pa.s", min = 0) = 1.81e-5
    annotation(Dialog(tab = "Physics", group = "Fluid"));
  parameter Real fluidDensity(unit = "kg/m3", min = 0) = 1.204
    annotation(Dialog(tab = "Physics", group = "Fluid"));
  parameter Real temperature(unit = "K", min = 0) = 293
    annotation(Dialog(tab = "Physics", group = "Fluid"));
  parameter Dispersion dispersion = Dispersion.None "Turbulent needs the fields k and epsilon"
    annotation(Dialog(tab = "Physics", group = "Fluid"));
  parameter String bouncing = "" "A patch from which grains may bounce. They stick to all others"
    annotation(Dialog(tab = "Physics", group = "Walls"));
  parameter Real restitution(min = 0, max = 1) = 1 "The part of the normal speed that a grain keeps"
    annotation(Dialog(tab = "Physics", group = "Walls", enable = bouncing <> ""));
  parameter Real sticking(min = 0, max = 1) = 0 "The chance that it stays, at each hit"
    annotation(Dialog(tab = "Physics", group = "Walls", enable = bouncing <> ""));

  input Real flowScale(start = 1) "A factor on the flow, such as a fan's relative speed";
  output Real airborne = Geometry.countFate(world.handle, "inside") "Grains in flight";
  output Real onPatch1 = Counts.onPatch(world.handle, patch1) "Grains that have ended on patch1";
  output Real onPatch2 = Counts.onPatch(world.handle, patch2) "Grains that have ended on patch2";
  output Real inZone1 = Counts.inZone(world.handle, zone1) "Grains in flight in zone1";
  output Real inZone2 = Counts.inZone(world.handle, zone2) "Grains in flight in zone2";

  inner RetQSS.World world(meshFile = mesh, particles = N);

  // Dispersion shapes the compiled code, so each kind has a group. Two of the three are empty.
  model Grain = Flows.Sphere(place = place, tag = Counts.unfolded(source), point = point,
    field = Counts.unfolded(field),
    diameter = diameter, spread = spread, density = density, gravity = gravity,
    viscosity = viscosity, fluidDensity = fluidDensity, temperature = temperature,
    scale = flowScale);
  final parameter Integer plain = if dispersion == Dispersion.None then N else 0;
  final parameter Integer fine = if dispersion == Dispersion.Brownian then N else 0;
  final parameter Integer gusty = if dispersion == Dispersion.Turbulent then N else 0;
  Grain grain[plain](id = 1:plain, releaseTime = ((1:plain) .- 1) * duration / N);
  Grain fineGrain[fine](id = 1:fine, releaseTime = ((1:fine) .- 1) * duration / N,
    each brownian = true);
  Grain gustyGrain[gusty](id = 1:gusty, releaseTime = ((1:gusty) .- 1) * duration / N,
    each turbulent = true);

  impure function letBounce
    input RetQSS.WorldHandle world;
    input String patch;
    input Real restitution, sticking;
  algorithm
    if patch <> "" then
      Geometry.setWallLaw(world, patch, restitution, sticking = sticking);
    end if;
  end letBounce;

initial algorithm
  Counts.checkZone(world.handle, zone1);
  Counts.checkZone(world.handle, zone2);
  letBounce(world.handle, bouncing, restitution, sticking);
  annotation(experiment(StopTime = 10, Interval = 0.05), defaultComponentName = "dust",
    Icon(coordinateSystem(initialScale = 0.3), graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255}),
      Line(points = {{-92, 45}, {-65, 95}, {-40, 45}, {-8, 80}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Line(points = {{-92, -80}, {-65, -30}, {-40, -80}, {-8, -45}}, color = {0, 70, 127},
        smooth = Smooth.Bezier),
      Ellipse(extent = {{-70, 36}, {-54, 52}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Ellipse(extent = {{-38, 76}, {-22, 92}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Ellipse(extent = {{-72, -86}, {-56, -70}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Ellipse(extent = {{-40, -48}, {-24, -32}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere)}),
    Documentation(info = "<html>
<p>Spheres with Schiller-Naumann drag, slip, weight and buoyancy, in a steady flow times
<code>flowScale</code>. They end where they meet the surface of the mesh, except on the symmetry and
cyclic patches of a case, and on the patch <code>bouncing</code>.</p>
<p>The mesh that comes with the block is a channel of 4 m by 1 m by 1 m, whose flow has a mean speed
of 1 m/s. It has the patches <code>inlet</code>, <code>outlet</code>, <code>floor</code> and
<code>sides</code>, and the zone <code>workplace</code>, from 2 m to 3 m. For a flow of your own,
<code>pyretqss mesh convert CASE flow.vtk</code> makes the file from an OpenFOAM case or another
format.</p>
<p>See <a href=\"modelica://RetQSS.Examples.CleanAir\">CleanAir</a>, and
<a href=\"modelica://RetQSS.Blocks\">what all blocks have</a>.</p>
</html>"));
end Dust;

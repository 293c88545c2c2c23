within RetQSS.Blocks;
// Written by `python -m pyretqss.blocks` from models/blocks/Dust.mo.
block Dust "Grains or drops in a flow that a mesh file holds"
  type Place = enumeration(Inflow, Faces, Volumes, Point);
  type Dispersion = enumeration(None, Brownian, Turbulent);
  parameter String mesh = "channel.vtk" "Legacy VTK, with the flow and the patches"
    annotation(Dialog(group = "Flow", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk);;All files (*)")));
  parameter String field = "U" "The name of the velocity in that file"
    annotation(Dialog(group = "Flow"));
  parameter Integer N(min = 1) = 1000 "Number of grains"
    annotation(Dialog(group = "Grains"));
  parameter Real diameter(unit = "m", min = 0) = 2e-05 "The median, if there is a spread"
    annotation(Dialog(group = "Grains"));
  parameter Real spread(min = 1) = 1 "The geometric standard deviation of the diameters"
    annotation(Dialog(group = "Grains"));
  parameter Real density(unit = "kg/m3", min = 0) = 1000
    annotation(Dialog(group = "Grains"));
  parameter Place place = Place.Inflow "Where grains are released"
    annotation(Dialog(group = "Release"));
  parameter String source = "inlet" "The patch or zone; if empty, any"
    annotation(Dialog(group = "Release"));
  parameter Real point[3](each unit = "m") = {0, 0, 0} "If the place is Point"
    annotation(Dialog(group = "Release"));
  parameter Real duration(unit = "s", min = 0) = 0 "Of an even release from time 0; 0 for all at once"
    annotation(Dialog(group = "Release"));
  parameter String patch1 = "outlet" "Where onPatch1 counts"
    annotation(Dialog(tab = "Counts"));
  parameter String patch2 = "" "Where onPatch2 counts"
    annotation(Dialog(tab = "Counts"));
  parameter String zone1 = "" "Where inZone1 counts"
    annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "" "Where inZone2 counts"
    annotation(Dialog(tab = "Counts"));
  parameter Real gravity[3](each unit = "m/s2") = {0, 0, -9.81}
    annotation(Dialog(tab = "Physics"));
  parameter Real viscosity(unit = "Pa.s", min = 0) = 1.81e-05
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
  parameter Real samplePeriod(unit = "s", min = 0) = 0.05 "Between two exchanges of inputs and outputs"
    annotation(Dialog(group = "Sampling"));
  parameter Real tolerance(min = 0) = 0 "Relative; 0 keeps the model's own"
    annotation(Dialog(tab = "Solver"));
  parameter Integer seed(min = 0) = 0 "Of all random numbers"
    annotation(Dialog(tab = "Solver"));
  parameter Integer threads(min = 1) = 1 "The result does not depend on it"
    annotation(Dialog(tab = "Solver"));
  parameter Integer shownParticles(min = 0) = 100 "How many the animation shows at most"
    annotation(Dialog(tab = "Watching"));
  parameter String resultFile = "" "NAME.pvd: all particles, for ParaView and pyretqss plot"
    annotation(Dialog(tab = "Watching", saveSelector(caption = "Name the series", filter = "ParaView (*.pvd)")));
  parameter Real resultInterval(unit = "s", min = 0) = 0 "Between the frames of that file; 0 for each sample"
    annotation(Dialog(tab = "Watching"));
  RetQSS.Internal.Stepping.RealInput flowScale "A factor on the flow, such as a fan's relative speed"
    annotation(Placement(transformation(extent = {{-124, -12}, {-100, 12}})));
  RetQSS.Internal.Stepping.RealOutput airborne "Grains in flight"
    annotation(Placement(transformation(extent = {{100, 68}, {124, 92}})));
  RetQSS.Internal.Stepping.RealOutput onPatch1 "Grains that have ended on patch1"
    annotation(Placement(transformation(extent = {{100, 28}, {124, 52}})));
  RetQSS.Internal.Stepping.RealOutput onPatch2 "Grains that have ended on patch2"
    annotation(Placement(transformation(extent = {{100, -12}, {124, 12}})));
  RetQSS.Internal.Stepping.RealOutput inZone1 "Grains in flight in zone1"
    annotation(Placement(transformation(extent = {{100, -52}, {124, -28}})));
  RetQSS.Internal.Stepping.RealOutput inZone2 "Grains in flight in zone2"
    annotation(Placement(transformation(extent = {{100, -92}, {124, -68}})));
  RetQSS.Internal.Stepping.Engine engine(
    final folder = OpenModelica.Scripting.uriToFilename("modelica://RetQSS/Resources/Blocks/Dust"),
    final token = "a359151b01530418e79f34d6314b727e",
    final hasOwnC = false,
    final sizes = {1, 1, 1, 1, 1, 3, 1, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0},
    final numbers = cat(1, {N, diameter, spread, density, Integer(place)}, {point[k] for k in 1:3}, {duration}, {gravity[k] for k in 1:3}, {viscosity, fluidDensity, temperature, Integer(dispersion), restitution, sticking, 0}),
    final usual = cat(1, {1000, 2e-05, 1, 1000, Integer(Place.Inflow)}, {usual5[k] for k in 1:3}, {0}, {usual7[k] for k in 1:3}, {1.81e-05, 1.204, 293, Integer(Dispersion.None), 1, 0, 0}),
    final texts = {RetQSS.Internal.Stepping.findFile(mesh, "channel.vtk"), field, source, patch1, patch2, zone1, zone2, bouncing, ""},
    final inputCount = 1,
    final outputCount = 5,
    final inputs = {flowScale, 0},
    final samplePeriod = samplePeriod,
    final tolerance = tolerance,
    final seed = seed,
    final threads = threads,
    final shownParticles = shownParticles,
    final resultFile = resultFile,
    final resultInterval = resultInterval);
protected
  parameter Real usual5[3] = {0, 0, 0};
  parameter Real usual7[3] = {0, 0, -9.81};
equation
  airborne = engine.values[2];
  onPatch1 = engine.values[3];
  onPatch2 = engine.values[4];
  inZone1 = engine.values[5];
  inZone2 = engine.values[6];
  annotation(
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
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Text(extent = {{-96, 12}, {-2, -12}}, textString = "flowScale",
        horizontalAlignment = TextAlignment.Left),
      Text(extent = {{2, 92}, {96, 68}}, textString = "airborne",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 52}, {96, 28}}, textString = "onPatch1",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 12}, {96, -12}}, textString = "onPatch2",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -28}, {96, -52}}, textString = "inZone1",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -68}, {96, -92}}, textString = "inZone2",
        horizontalAlignment = TextAlignment.Right)}),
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
</html>"),
    defaultComponentName = "dust");
end Dust;

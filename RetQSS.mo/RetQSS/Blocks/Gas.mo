within RetQSS.Blocks;
// Written by `python -m pyretqss.blocks` from models/blocks/Gas.mo.
block Gas "A thin gas in vessels, with a valve and a pump"
  parameter String mesh = "vessels.vtk" "Legacy VTK or OFF"
    annotation(Dialog(group = "Vessels", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk *.off);;All files (*)")));
  parameter String partition = "wall" "The tag of the walls inside the mesh, or empty"
    annotation(Dialog(group = "Vessels"));
  parameter String valve = "valve" "The tag of the faces that valveOpen opens, or empty"
    annotation(Dialog(group = "Vessels"));
  parameter String pump = "" "A patch that takes molecules out, or empty"
    annotation(Dialog(group = "Vessels"));
  parameter Real capture(min = 0, max = 1) = 1 "The chance that it takes one, at each hit"
    annotation(Dialog(group = "Vessels", enable = pump <> ""));
  parameter Real wallTemperature(unit = "K", min = 0) = 293 "Of diffuse walls; 0 makes them mirrors"
    annotation(Dialog(group = "Vessels"));
  parameter Integer N(min = 1) = 1000 "Number of molecules"
    annotation(Dialog(group = "Molecules"));
  parameter Real molarMass(unit = "kg/mol", min = 0) = 0.028
    annotation(Dialog(group = "Molecules"));
  parameter Real startTemperature(unit = "K", min = 0) = 293
    annotation(Dialog(group = "Molecules"));
  parameter String source = "left" "The zone that they fill at the start; if empty, the whole mesh"
    annotation(Dialog(group = "Molecules"));
  parameter String zone1 = "left" "Where inZone1 counts"
    annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "right" "Where inZone2 counts"
    annotation(Dialog(tab = "Counts"));
  parameter Real samplePeriod(unit = "s", min = 0) = 0.002 "Between two exchanges of inputs and outputs"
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
  RetQSS.Internal.Stepping.BooleanInput valveOpen
    annotation(Placement(transformation(extent = {{-124, -12}, {-100, 12}})));
  RetQSS.Internal.Stepping.RealOutput inside "Molecules in the vessels"
    annotation(Placement(transformation(extent = {{100, 68}, {124, 92}})));
  RetQSS.Internal.Stepping.RealOutput pumped "Molecules that the pump has taken"
    annotation(Placement(transformation(extent = {{100, 28}, {124, 52}})));
  RetQSS.Internal.Stepping.RealOutput inZone1 "Molecules in zone1"
    annotation(Placement(transformation(extent = {{100, -12}, {124, 12}})));
  RetQSS.Internal.Stepping.RealOutput inZone2 "Molecules in zone2"
    annotation(Placement(transformation(extent = {{100, -52}, {124, -28}})));
  RetQSS.Internal.Stepping.RealOutput temperature(unit = "K") "From the mean kinetic energy"
    annotation(Placement(transformation(extent = {{100, -92}, {124, -68}})));
  RetQSS.Internal.Stepping.Engine engine(
    final folder = OpenModelica.Scripting.uriToFilename("modelica://RetQSS/Resources/Blocks/Gas"),
    final token = "1707d7809e31ec2c60ca87046539905c",
    final hasOwnC = false,
    final sizes = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0},
    final numbers = {capture, wallTemperature, N, molarMass, startTemperature, 0},
    final usual = {1, 293, 1000, 0.028, 293, 0},
    final texts = {RetQSS.Internal.Stepping.findFile(mesh, "vessels.vtk"), partition, valve, pump, source, zone1, zone2, ""},
    final inputCount = 1,
    final outputCount = 5,
    final inputs = {if valveOpen then 1 else 0, 0},
    final samplePeriod = samplePeriod,
    final tolerance = tolerance,
    final seed = seed,
    final threads = threads,
    final shownParticles = shownParticles,
    final resultFile = resultFile,
    final resultInterval = resultInterval);
equation
  inside = engine.values[2];
  pumped = engine.values[3];
  inZone1 = engine.values[4];
  inZone2 = engine.values[5];
  temperature = engine.values[6];
  annotation(
    Icon(coordinateSystem(initialScale = 0.3), graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255}),
      Line(points = {{-100, 35}, {-65, 100}, {-30, 42}}, color = {0, 70, 127}),
      Line(points = {{-20, -35}, {-50, -100}, {-78, -52}}, color = {0, 70, 127}),
      Ellipse(extent = {{-38, 32}, {-22, 48}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Ellipse(extent = {{-88, -58}, {-72, -42}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Text(extent = {{-96, 12}, {-2, -12}}, textString = "valveOpen",
        horizontalAlignment = TextAlignment.Left),
      Text(extent = {{2, 92}, {96, 68}}, textString = "inside",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 52}, {96, 28}}, textString = "pumped",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 12}, {96, -12}}, textString = "inZone1",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -28}, {96, -52}}, textString = "inZone2",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -68}, {96, -92}}, textString = "temperature",
        horizontalAlignment = TextAlignment.Right)}),
    Documentation(info = "<html>
<p>Molecules start with Maxwell's distribution, and fly straight from wall to wall. They do not meet
each other: this is the free molecular flow of a vacuum. A diffuse wall sends each off by the cosine
law, at the wall's temperature.</p>
<p>The mesh that comes with the block is two cubes of 1 m, the zones <code>left</code> and
<code>right</code>. The <code>wall</code> between them has a <code>valve</code> of 0.2 m by 0.2 m,
and the far end has a patch <code>pump</code> of that size.</p>
<p>See <a href=\"modelica://RetQSS.Examples.Effusion\">Effusion</a>, and
<a href=\"modelica://RetQSS.Blocks\">what all blocks have</a>.</p>
</html>"),
    defaultComponentName = "gas");
end Gas;

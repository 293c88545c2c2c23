within RetQSS.Blocks;
// Written by `python -m pyretqss.blocks` from models/blocks/Crowd.mo.
block Crowd "People who walk to the nearest exit, and slow down in a throng"
  parameter String mesh = "floor.vtk" "Legacy VTK: a floor plan as one layer of cells, with z up"
    annotation(Dialog(group = "Building", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk);;All files (*)")));
  parameter String partition = "wall" "The tag of the walls inside the mesh, or empty"
    annotation(Dialog(group = "Building"));
  parameter String exit1 = "west" "A patch through which people leave"
    annotation(Dialog(group = "Building"));
  parameter String exit2 = "east" "Another, or empty"
    annotation(Dialog(group = "Building"));
  parameter Integer N(min = 1) = 200 "Number of people"
    annotation(Dialog(group = "People"));
  parameter String source = "" "The zone in which they start; if empty, the whole mesh"
    annotation(Dialog(group = "People"));
  parameter Real speed(unit = "m/s", min = 0) = 1.34 "The median, of those who walk freely"
    annotation(Dialog(group = "People"));
  parameter Real spread(min = 1) = 1.2 "The geometric standard deviation of those speeds"
    annotation(Dialog(group = "People"));
  parameter Real jamDensity(unit = "1/m2", min = 0) = 5.4 "At which they all but stand"
    annotation(Dialog(group = "People"));
  parameter Real radius(unit = "m", min = 0) = 0.8 "Within which they heed others"
    annotation(Dialog(group = "People"));
  parameter Real period(unit = "s", min = 0) = 0.1 "Between two choices of direction"
    annotation(Dialog(group = "People"));
  parameter String zone1 = "" "Where inZone1 counts"
    annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "" "Where inZone2 counts"
    annotation(Dialog(tab = "Counts"));
  parameter Real samplePeriod(unit = "s", min = 0) = 0.1 "Between two exchanges of inputs and outputs"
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
  RetQSS.Internal.Stepping.RealInput pace "A factor on all speeds: 0 before an alarm, say, and then 1"
    annotation(Placement(transformation(extent = {{-124, -12}, {-100, 12}})));
  RetQSS.Internal.Stepping.RealOutput inside "People in the building"
    annotation(Placement(transformation(extent = {{100, 68}, {124, 92}})));
  RetQSS.Internal.Stepping.RealOutput atExit1 "People who have left by exit1"
    annotation(Placement(transformation(extent = {{100, 28}, {124, 52}})));
  RetQSS.Internal.Stepping.RealOutput atExit2 "People who have left by exit2"
    annotation(Placement(transformation(extent = {{100, -12}, {124, 12}})));
  RetQSS.Internal.Stepping.RealOutput inZone1 "People in zone1"
    annotation(Placement(transformation(extent = {{100, -52}, {124, -28}})));
  RetQSS.Internal.Stepping.RealOutput inZone2 "People in zone2"
    annotation(Placement(transformation(extent = {{100, -92}, {124, -68}})));
  RetQSS.Internal.Stepping.Engine engine(
    final folder = OpenModelica.Scripting.uriToFilename("modelica://RetQSS/Resources/Blocks/Crowd"),
    final token = "27c77612a7e25d30899b634e8f64675d",
    final hasOwnC = false,
    final sizes = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0},
    final numbers = {N, speed, spread, jamDensity, radius, period, 0},
    final usual = {200, 1.34, 1.2, 5.4, 0.8, 0.1, 0},
    final texts = {RetQSS.Internal.Stepping.findFile(mesh, "floor.vtk"), partition, exit1, exit2, source, zone1, zone2, ""},
    final inputCount = 1,
    final outputCount = 5,
    final inputs = {pace, 0},
    final samplePeriod = samplePeriod,
    final tolerance = tolerance,
    final seed = seed,
    final threads = threads,
    final shownParticles = shownParticles,
    final resultFile = resultFile,
    final resultInterval = resultInterval);
equation
  inside = engine.values[2];
  atExit1 = engine.values[3];
  atExit2 = engine.values[4];
  inZone1 = engine.values[5];
  inZone2 = engine.values[6];
  annotation(
    Icon(coordinateSystem(initialScale = 0.3), graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255}),
      Ellipse(extent = {{-62, 72}, {-42, 92}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Line(points = {{-72, 22}, {-52, 44}, {-52, 72}, {-52, 44}, {-34, 22}},
        color = {0, 70, 127}),
      Line(points = {{-74, 52}, {-52, 66}, {-30, 56}}, color = {0, 70, 127}),
      Line(points = {{-85, -55}, {-20, -55}}, color = {0, 70, 127},
        arrow = {Arrow.None, Arrow.Filled}, arrowSize = 20),
      Text(extent = {{-96, 12}, {-2, -12}}, textString = "pace",
        horizontalAlignment = TextAlignment.Left),
      Text(extent = {{2, 92}, {96, 68}}, textString = "inside",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 52}, {96, 28}}, textString = "atExit1",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, 12}, {96, -12}}, textString = "atExit2",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -28}, {96, -52}}, textString = "inZone1",
        horizontalAlignment = TextAlignment.Right),
      Text(extent = {{2, -68}, {96, -92}}, textString = "inZone2",
        horizontalAlignment = TextAlignment.Right)}),
    Documentation(info = "<html>
<p>Each person heads for the door or open face that gives the shortest way to an exit, and steps aside
from those nearby. The speed falls with their density by Weidmann's law, to a tenth at least. People
are points, who cannot pass a wall but may pass each other. One who has no way out stays inside. The
model shows trends, and is no tool for fire safety.</p>
<p>The mesh that comes with the block is 24 m by 14 m: eight <code>rooms</code> along a
<code>corridor</code>, which has the exits <code>west</code> and <code>east</code>.</p>
<p>See <a href=\"modelica://RetQSS.Examples.Evacuation\">Evacuation</a>, and
<a href=\"modelica://RetQSS.Blocks\">what all blocks have</a>.</p>
</html>"),
    defaultComponentName = "crowd");
end Crowd;

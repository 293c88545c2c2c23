within RetQSS;
model World "A mesh, with its properties, its particles and their random numbers"
  parameter String meshFile = "" "The mesh: a path or a modelica:// URI. If empty, a box"
    annotation(Dialog(group = "Mesh", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk *.off);;All files (*)")));
  parameter Integer cells[3] = {1, 1, 1} "Cells of the box along x, y and z"
    annotation(Dialog(group = "Mesh", enable = meshFile == ""));
  parameter Real size[3](each quantity = "Length") = cells
    "Sides of the box, which starts at the origin"
    annotation(Dialog(group = "Mesh", enable = meshFile == ""));
  parameter Integer particles = 1 "Number of particles, whose IDs count from 1"
    annotation(Dialog(group = "Particles"));
  parameter String startFile = "" "Start positions and velocities, one particle a line"
    annotation(Dialog(group = "Particles", loadSelector(caption = "Choose a start file",
      filter = "All files (*)")));
  parameter Integer seed = 0 "Of the random numbers; added to the seed of the run"
    annotation(Dialog(group = "Particles"));
  final parameter WorldHandle handle = WorldHandle(store, startTime)
    "The first argument of every query";

// The rest is for other solvers. pyretqss does not read it.
protected
  parameter Internal.Store store = Internal.Store(getInstanceName(),
    Internal.findFile(meshFile), cells, size, particles,
    Internal.findFile(startFile), seed);
  parameter Real startTime(unit = "s", fixed = false)
    "Being unknown, it makes the handle the first step of each pass of the initialisation";
  Real clock(unit = "s") = Internal.observeTime(handle, time);
  Boolean hasStarted(start = false, fixed = true);
  Boolean isRunning(start = false, fixed = true) "Its change has every equation evaluated again";
initial equation
  startTime = time;
equation
  when initial() then
    hasStarted = true;
  end when;
algorithm
  when pre(hasStarted) then
    Internal.endInitialisation(handle);
    isRunning := true;
  end when;

  annotation(
    defaultComponentName = "world",
    defaultComponentPrefixes = "inner",
    missingInnerMessage = "A particle needs a world: drag RetQSS.World into the model.",
    Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 100}, {-20, 20}, {100, 100}, {40, -40}, {100, -100}},
        color = {0, 70, 127}),
      Line(points = {{-100, -100}, {-20, 20}, {40, -40}, {-100, -100}}, color = {0, 70, 127}),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", lineColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Declare one as <code>inner RetQSS.World world</code>. Every particle below it finds it, and
every query takes <code>world.handle</code> first. For two worlds, give each of two components its
own.</p>
<p>The mesh is a legacy VTK file, an OFF file or a list of OFF files; <code>pyretqss mesh
convert</code> makes one from other formats. Its data arrays become properties. Lengths are in the
unit of the mesh.</p>
</html>"));
end World;

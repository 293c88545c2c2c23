model Gas "A thin gas in vessels, with a valve and a pump"
  import RetQSS.{Geometry, Walls};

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
  parameter Integer N(min = 1) = 1000 "Number of molecules" annotation(Dialog(group = "Molecules"));
  parameter Real molarMass(unit = "kg/mol", min = 0) = 0.028 annotation(Dialog(group = "Molecules"));
  parameter Real startTemperature(unit = "K", min = 0) = 293 annotation(Dialog(group = "Molecules"));
  parameter String source = "left" "The zone that they fill at the start; if empty, the whole mesh"
    annotation(Dialog(group = "Molecules"));
  parameter String zone1 = "left" "Where inZone1 counts" annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "right" "Where inZone2 counts" annotation(Dialog(tab = "Counts"));

  input Boolean valveOpen(start = false);
  output Real inside = Geometry.countFate(world.handle, "inside") "Molecules in the vessels";
  output Real pumped = Counts.onPatch(world.handle, pump) "Molecules that the pump has taken";
  output Real inZone1 = Counts.inZone(world.handle, zone1) "Molecules in zone1";
  output Real inZone2 = Counts.inZone(world.handle, zone2) "Molecules in zone2";
  output Real temperature(unit = "K") = molarMass / (3 * 8.31446261815324 * max(inside, 1)) *
    sum(if molecule[i].alive then molecule[i].velocity * molecule[i].velocity else 0 for i in 1:N)
    "From the mean kinetic energy";

  inner RetQSS.World world(meshFile = mesh, particles = N);
  RetQSS.Flows.Emitted molecule[N](id = 1:N, each place = RetQSS.Flows.Places.Volumes,
    each tag = Counts.unfolded(source), each speed = 0, each temperature = startTemperature,
    each mass = molarMass / 6.02214076e23, each walls = Walls.Reflect);

  impure function close "Make a wall of the faces with a tag, if there is one"
    input RetQSS.WorldHandle world;
    input String tag;
    input Real temperature, sticking = 0;
  algorithm
    if tag <> "" then
      Geometry.setWallLaw(world, tag, sticking = sticking, diffuse = temperature > 0,
        temperature = temperature);
    end if;
  end close;

  impure function setValve
    input RetQSS.WorldHandle world;
    input String valve;
    input Boolean isOpen;
    input Real temperature;
  algorithm
    if valve <> "" and isOpen then
      Geometry.setWalls(world, valve, Walls.Open);
    else
      close(world, valve, temperature);
    end if;
  end setValve;

initial algorithm
  assert(molarMass > 0, "molarMass must be above 0.");
  Counts.checkZone(world.handle, zone1);
  Counts.checkZone(world.handle, zone2);
  Geometry.setWallLaw(world.handle, diffuse = wallTemperature > 0, temperature = wallTemperature);
  close(world.handle, partition, wallTemperature);
  close(world.handle, pump, wallTemperature, capture);
  setValve(world.handle, valve, valveOpen, wallTemperature);
algorithm
  when change(valveOpen) then
    setValve(world.handle, valve, valveOpen, wallTemperature);
  end when;
  annotation(experiment(StopTime = 1, Interval = 0.002), defaultComponentName = "gas",
    Icon(coordinateSystem(initialScale = 0.3), graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255}),
      Line(points = {{-100, 35}, {-65, 100}, {-30, 42}}, color = {0, 70, 127}),
      Line(points = {{-20, -35}, {-50, -100}, {-78, -52}}, color = {0, 70, 127}),
      Ellipse(extent = {{-38, 32}, {-22, 48}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere),
      Ellipse(extent = {{-88, -58}, {-72, -42}}, lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere)}),
    Documentation(info = "<html>
<p>Molecules start with Maxwell's distribution, and fly straight from wall to wall. They do not meet
each other: this is the free molecular flow of a vacuum. A diffuse wall sends each off by the cosine
law, at the wall's temperature.</p>
<p>The mesh that comes with the block is two cubes of 1 m, the zones <code>left</code> and
<code>right</code>. The <code>wall</code> between them has a <code>valve</code> of 0.2 m by 0.2 m,
and the far end has a patch <code>pump</code> of that size.</p>
<p>See <a href=\"modelica://RetQSS.Examples.Effusion\">Effusion</a>, and
<a href=\"modelica://RetQSS.Blocks\">what all blocks have</a>.</p>
</html>"));
end Gas;

model Crowd "People who walk to the nearest exit, and slow down in a throng"
  import RetQSS.{Faces, Geometry, Random, Volumes, Walls};
  import RetQSS.Utilities.vectorWithNorm;

  parameter String mesh = "floor.vtk" "Legacy VTK: a floor plan as one layer of cells, with z up"
    annotation(Dialog(group = "Building", loadSelector(caption = "Choose a mesh",
      filter = "Meshes (*.vtk);;All files (*)")));
  parameter String partition = "wall" "The tag of the walls inside the mesh, or empty"
    annotation(Dialog(group = "Building"));
  parameter String exit1 = "west" "A patch through which people leave"
    annotation(Dialog(group = "Building"));
  parameter String exit2 = "east" "Another, or empty" annotation(Dialog(group = "Building"));
  parameter Integer N(min = 1) = 200 "Number of people" annotation(Dialog(group = "People"));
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
  parameter String zone1 = "" "Where inZone1 counts" annotation(Dialog(tab = "Counts"));
  parameter String zone2 = "" "Where inZone2 counts" annotation(Dialog(tab = "Counts"));

  input Real pace(start = 1) "A factor on all speeds: 0 before an alarm, say, and then 1";
  output Real inside = Geometry.countFate(world.handle, "inside") "People in the building";
  output Real atExit1 = Counts.onPatch(world.handle, exit1) "People who have left by exit1";
  output Real atExit2 = Counts.onPatch(world.handle, exit2) "People who have left by exit2";
  output Real inZone1 = Counts.inZone(world.handle, zone1) "People in zone1";
  output Real inZone2 = Counts.inZone(world.handle, zone2) "People in zone2";

  inner RetQSS.World world(meshFile = mesh, particles = N);
  Person person[N](id = 1:N, each source = Counts.unfolded(source), each speed = speed,
    each spread = spread, each jamDensity = jamDensity, each radius = radius, each period = period,
    each pace = pace);

  constant Real nowhere = 1e30 "The way to an exit, from where there is none";

  model Person
    extends RetQSS.Particle(walls = Walls.Reflect);
    parameter String source;
    parameter Real speed, spread, jamDensity, radius, period;
    input Real pace;
  protected
    parameter Real ownSpeed(fixed = false);
    discrete Real heading[3](each start = 0, each fixed = true);
  initial algorithm
    position := Geometry.randomPointWithin(world.handle, id, source);
    position := {1, 1, 0} .* position + {0, 0, 1} .*
      Volumes.centroid(world.handle, Geometry.volumeAt(world.handle, position));
    velocity := zeros(3);
    ownSpeed := speed * Random.lognormal(world.handle, id, 0, log(spread));
  algorithm
    when sample(0, period) then
      if alive then
        heading := pace * ownSpeed * walk(world.handle, id, volume, position, radius, jamDensity);
      end if;
    end when;
  equation
    der(velocity) = zeros(3);
    when sample(0, period) then
      for k in 1:3 loop
        reinit(velocity[k], heading[k]);
      end for;
    end when;
  end Person;

  impure function walk "A person's velocity, over the free speed"
    input RetQSS.WorldHandle world;
    input Integer person, volume;
    input Real position[3], radius, jamDensity;
    output Real heading[3] = zeros(3);
  protected
    Integer face, door = 0, count;
    Real offset[3], low[3], high[3], along[3], centre[3], drift[3], away[3];
    Real reach, way, shortest = nowhere;
  algorithm
    for k in 1:Volumes.countFaces(world, volume) loop
      face := Volumes.faceID(world, volume, k);
      offset := {1, 1, 0} .* (Faces.centroid(world, face) - position);
      way := sqrt(offset * offset) + Faces.getProperty(world, face, "exit:way");
      if way < shortest and integer(Faces.getProperty(world, face, "exit:through")) <> volume then
        shortest := way;
        door := face;
      end if;
    end for;
    if door > 0 then
      // To its nearest part, so that a throng uses the whole width.
      (low, high) := Geometry.bounds(world);
      reach := 0.4 * Faces.area(world, door) / (high[3] - low[3]);
      along := cross({0, 0, 1}, Faces.normal(world, door));
      offset := {1, 1, 0} .* (Faces.centroid(world, door) - position);
      heading := vectorWithNorm(world, offset - max(-reach, min(reach, offset * along)) * along, 1);
    end if;
    (count, centre, drift, away) :=
      RetQSS.ParticleNeighborhoods.averagesWithin(world, person, radius, false);
    if count > 0 then
      // Weidmann's law of speed and density. Its floor lets a jam drain.
      heading := vectorWithNorm(world, heading + 0.5 * {1, 1, 0} .* away,
        max(0.1, 1 - exp(-1.913 * (3.141592653589793 * radius ^ 2 / count - 1 / jamDensity))));
    end if;
  end walk;

  impure function has "Whether a face has a tag"
    input RetQSS.WorldHandle world;
    input Integer face;
    input String tag;
    output Boolean answer = false;
  algorithm
    if tag <> "" and Faces.hasProperty(world, face, tag) then
      answer := abs(Faces.getProperty(world, face, tag)) > 0;
    end if;
  end has;

  impure function findWays "Gives each face its way to an exit, and the volume through which that goes"
    input RetQSS.WorldHandle world;
    input String partition, exit1, exit2;
  protected
    Boolean hasChanged = true, isForwards = true;
    Integer volumes = Geometry.countVolumes(world), volume, from, to;
    Real offset[3], way;
  algorithm
    for face in 1:Geometry.countFaces(world) loop
      Faces.setProperty(world, face, "exit:way",
        if has(world, face, exit1) or has(world, face, exit2) then 0 else nowhere);
      Faces.setProperty(world, face, "exit:through", 0);
    end for;
    while hasChanged loop
      hasChanged := false;
      for k in 1:volumes loop
        volume := if isForwards then k else volumes + 1 - k;
        for i in 1:Volumes.countFaces(world, volume) loop
          from := Volumes.faceID(world, volume, i);
          if not (Faces.isOnBoundary(world, from) or has(world, from, partition)) then
            for j in 1:Volumes.countFaces(world, volume) loop
              to := Volumes.faceID(world, volume, j);
              offset := Faces.centroid(world, to) - Faces.centroid(world, from);
              way := sqrt(offset * offset) + Faces.getProperty(world, to, "exit:way");
              if way < Faces.getProperty(world, from, "exit:way") * (1 - 1e-9) then
                Faces.setProperty(world, from, "exit:way", way);
                Faces.setProperty(world, from, "exit:through", volume);
                hasChanged := true;
              end if;
            end for;
          end if;
        end for;
      end for;
      isForwards := not isForwards;
    end while;
  end findWays;

  impure function setWalls "Unless the tag is empty"
    input RetQSS.WorldHandle world;
    input String tag;
    input Walls kind;
  algorithm
    if tag <> "" then
      Geometry.setWalls(world, tag, kind);
    end if;
  end setWalls;

initial algorithm
  assert(radius > 0 and period > 0 and jamDensity > 0,
    "radius, period and jamDensity must be above 0.");
  Counts.checkZone(world.handle, zone1);
  Counts.checkZone(world.handle, zone2);
  setWalls(world.handle, partition, Walls.Reflect);
  setWalls(world.handle, exit1, Walls.Absorb);
  setWalls(world.handle, exit2, Walls.Absorb);
  findWays(world.handle, partition, exit1, exit2);
  annotation(experiment(StopTime = 60, Interval = 0.1), defaultComponentName = "crowd",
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
        arrow = {Arrow.None, Arrow.Filled}, arrowSize = 20)}),
    Documentation(info = "<html>
<p>Each person heads for the door or open face that gives the shortest way to an exit, and steps aside
from those nearby. The speed falls with their density by Weidmann's law, to a tenth at least. People
are points, who cannot pass a wall but may pass each other. One who has no way out stays inside. The
model shows trends, and is no tool for fire safety.</p>
<p>The mesh that comes with the block is 24 m by 14 m: eight <code>rooms</code> along a
<code>corridor</code>, which has the exits <code>west</code> and <code>east</code>.</p>
<p>See <a href=\"modelica://RetQSS.Examples.Evacuation\">Evacuation</a>, and
<a href=\"modelica://RetQSS.Blocks\">what all blocks have</a>.</p>
</html>"));
end Crowd;

model Infection "An infection that spreads through the air of rooms. Units: m, h, infectious quanta"
  import RetQSS.{Faces, Geometry, Random, Volumes};
  parameter Integer N = 40 "Number of people";
  parameter Integer carriers = 1 "How many are infectious at the start";
  parameter String mesh = "rooms.vtk" "Its faces with the property wall stop people and air";
  parameter Real speed(unit = "m/h") = 20 "Mean, of people who mostly sit";
  parameter Real emission(unit = "1/h") = 200 "Of an infectious person";
  parameter Real breathing(unit = "m3/h") = 0.5;
  parameter Real latency = 3 "Hours from infected to infectious";
  parameter Real ventilation = 1 "Times the volumes' property airChanges, in 1/h";
  parameter Real mixing(unit = "m/h") = 30 "Air that an open face exchanges, for its area";
  parameter Real period(unit = "h") = 0.01 "Between two updates of the air";

  inner RetQSS.World world(meshFile = mesh, particles = N)
    annotation(Placement(transformation(origin = {-40, 0}, extent = {{-20, -20}, {20, 20}})));
  Person person[N](id = 1:N, each carriers = carriers, each speed = speed,
    each emission = emission, each breathing = breathing, each latency = latency,
    each period = period)
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}})));
  output Integer infected = sum(if person[i].isInfected then 1 else 0 for i in 1:N);
  output Real airborne(start = 0, fixed = true) "Quanta in all the air";

  model Person "Infected by a dose d with the probability 1 - exp(-d), as in the Wells-Riley model"
    extends RetQSS.Particle(walls = RetQSS.Walls.Reflect);
    parameter Integer carriers;
    parameter Real speed, emission, breathing, latency, period;
    parameter Real resistance = -log(1 - Random.uniform(world.handle, id, 0, 1));
    Real dose(start = 0, fixed = true);
    Boolean isInfected(start = id <= carriers, fixed = true);
    discrete Real onset(start = if id <= carriers then 0 else 1e20, fixed = true)
      "When it turns infectious";
  initial algorithm
    position := Volumes.randomPoint(world.handle, id, 0);
    velocity := RetQSS.Utilities.vectorWithNorm(world.handle,
      {1, 1, 0} .* Random.vectorWithNorm(world.handle, id, 1), speed);
  equation
    der(velocity) = zeros(3);
    der(dose) = breathing * Volumes.getProperty(world.handle, volume, "concentration");
    when dose > resistance then
      isInfected = true;
      onset = min(pre(onset), time + latency);
    end when;
  algorithm
    when sample(period / 2, period) then
      if time >= onset then
        Volumes.addProperty(world.handle, volume, "gain", emission * period);
      end if;
    end when;
  end Person;

  impure function updateAir "Mixes the air, adds what was exhaled, and lets fresh air in"
    input RetQSS.WorldHandle world;
    input Real reach "How far air mixes through a face";
    input Real duration "Times the ventilation";
    output Real quanta = 0;
  protected
    Integer from, to;
    Real moved, capacity, concentration;
  algorithm
    for face in 1:Geometry.countFaces(world) loop
      from := Faces.primaryVolumeID(world, face);
      to := Faces.secondaryVolumeID(world, face);
      if to > 0 and not Faces.hasProperty(world, face, "wall") then
        moved := reach * Faces.area(world, face) * (Volumes.getProperty(world, from, "concentration")
          - Volumes.getProperty(world, to, "concentration"));
        Volumes.addProperty(world, from, "gain", -moved);
        Volumes.addProperty(world, to, "gain", moved);
      end if;
    end for;
    for v in 1:Geometry.countVolumes(world) loop
      capacity := Volumes.capacity(world, v);
      concentration := exp(-duration * Volumes.getProperty(world, v, "airChanges")) *
        (Volumes.getProperty(world, v, "concentration") + Volumes.getProperty(world, v, "gain") / capacity);
      assert(concentration >= 0, "More air mixes in a period than a volume holds. Shorten the period.");
      Volumes.setProperty(world, v, "concentration", concentration);
      Volumes.setProperty(world, v, "gain", 0);
      quanta := quanta + capacity * concentration;
    end for;
  end updateAir;

initial algorithm
  Geometry.setWalls(world.handle, "wall", RetQSS.Walls.Reflect);
  for v in 0:Geometry.countVolumes(world.handle) loop
    Volumes.setProperty(world.handle, v, "concentration", 0);
    Volumes.setProperty(world.handle, v, "gain", 0);
  end for;
algorithm
  when sample(period, period) then
    airborne := updateAir(world.handle, mixing * period, ventilation * period);
  end when;
  annotation(experiment(StopTime = 8, Interval = 0.02),
    Documentation(info = "<html>
<p>People wander through eight rooms and a corridor. Each volume holds well-mixed air, which takes in
what carriers exhale, mixes through open faces and is ventilated. Plot <code>airborne</code> and
<code>infected</code>. The numbers describe no real disease.</p>
</html>"));
end Infection;

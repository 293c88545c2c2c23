within RetQSS.Flows;
partial model Released "A particle that starts at a random place, at its own time"
  extends RetQSS.Internal.Tracked(present = time >= releaseTime);
  parameter Places place = Places.Faces annotation(Dialog(group = "Release"));
  parameter String tag = "" "Of the faces or volumes. If empty, the whole surface or mesh"
    annotation(Dialog(group = "Release", enable = place <> Places.Point));
  parameter Real point[3](each unit = "m") = {0, 0, 0}
    annotation(Dialog(group = "Release", enable = place == Places.Point));
  parameter Real releaseTime(unit = "s") = 0 "For a steady rate, write ((1:N) .- 0.5) / rate"
    annotation(Dialog(group = "Release"));
  parameter String field = "U" "The fluid's velocity" annotation(Dialog(group = "Fluid"));
protected
  parameter Real origin[3](each fixed = false);
  parameter Real normal[3](each fixed = false) "Of the face there, or zero";
initial algorithm
  origin := point;
  normal := zeros(3);
  if place == Places.Inflow then
    (origin, normal) := RetQSS.Geometry.randomPointByFlux(world.handle, id, tag, field);
  elseif place == Places.Faces then
    (origin, normal) := RetQSS.Geometry.randomPointOn(world.handle, id, tag);
  elseif place == Places.Volumes then
    origin := RetQSS.Geometry.randomPointWithin(world.handle, id, tag);
  end if;
  position := origin;
  RetQSS.Geometry.expectBirths(world.handle, releaseTime);
end Released;

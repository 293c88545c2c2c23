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
  parameter Real spot[6](each fixed = false) "The point, and the normal of the face there or zero";

  // omc cannot solve an initial algorithm that assigns a tuple in an array of components.
  impure function draw
    input RetQSS.WorldHandle world;
    input Integer id;
    input Places place;
    input String tag, field;
    input Real point[3];
    output Real spot[6];
  protected
    Real origin[3] = point, normal[3] = zeros(3);
  algorithm
    if place == Places.Inflow then
      (origin, normal) := RetQSS.Geometry.randomPointByFlux(world, id, tag, field);
    elseif place == Places.Faces then
      (origin, normal) := RetQSS.Geometry.randomPointOn(world, id, tag);
    elseif place == Places.Volumes then
      origin := RetQSS.Geometry.randomPointWithin(world, id, tag);
    end if;
    spot := cat(1, origin, normal);
  end draw;
initial algorithm
  spot := draw(world.handle, id, place, tag, field, point);
  position := spot[1:3];
  RetQSS.Geometry.expectBirths(world.handle, releaseTime);
end Released;

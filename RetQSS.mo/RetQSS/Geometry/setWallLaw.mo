within RetQSS.Geometry;
impure function setWallLaw "Make lossy, sticky or diffuse walls of the faces and volumes with a tag"
  input RetQSS.WorldHandle world;
  input String key = "" "A tag or a property. If empty, the surface where it has no other wall";
  input Real restitution = 1 "The part of the normal speed that a particle keeps";
  input Real friction = 0 "Coulomb's coefficient";
  input Real sticking = 0 "The chance that a particle stays, at each hit";
  input Boolean diffuse = false "It leaves in a random direction, by the cosine law";
  input Real temperature(unit = "K") = 0 "Of a diffuse wall. With 0, the speed is kept";
  output Boolean done "Always true";
protected
  Integer number;
algorithm
  number := wallOfLaw(world, restitution, friction, sticking, diffuse, temperature);
  done := setWallsByNumber(world, key, number);
end setWallLaw;

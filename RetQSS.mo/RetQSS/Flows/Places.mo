within RetQSS.Flows;
type Places = enumeration(
  Inflow "On the faces with the tag, in proportion to the fluid's flux",
  Faces "Evenly over the faces with the tag",
  Volumes "Evenly in the volumes with the tag",
  Point "At the point") "Where a particle is released";

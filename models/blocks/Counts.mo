package Counts "What the ready blocks count. An empty name counts nothing"
  import RetQSS.{Geometry, Particles, Volumes};

  impure function unfolded "The same name. As a literal it would be compiled in, and so be final"
    input String name;
    output String same;
  algorithm
    same := name;
  end unfolded;

  impure function isIn "Whether a volume has a tag, or a property that is not 0"
    input RetQSS.WorldHandle world;
    input Integer volume;
    input String zone;
    output Boolean answer = false;
  algorithm
    if Volumes.hasProperty(world, volume, zone) then
      answer := abs(Volumes.getProperty(world, volume, zone)) > 0;
    end if;
  end isIn;

  impure function checkZone
    input RetQSS.WorldHandle world;
    input String zone;
  protected
    Boolean exists = zone == "";
  algorithm
    for volume in 1:Geometry.countVolumes(world) loop
      exists := exists or isIn(world, volume, zone);
    end for;
    assert(exists, "the mesh has no zone \"" + zone + "\". `pyretqss mesh info` lists its properties.");
  end checkZone;

  impure function inZone "The living particles there"
    input RetQSS.WorldHandle world;
    input String zone;
    output Integer count = 0;
  algorithm
    for particle in 1:(if zone == "" then 0 else Particles.count(world)) loop
      if Particles.isAlive(world, particle) then
        if isIn(world, Particles.currentVolumeID(world, particle), zone) then
          count := count + 1;
        end if;
      end if;
    end for;
  end inZone;

  impure function onPatch "The particles that have ended there"
    input RetQSS.WorldHandle world;
    input String patch;
    output Integer count = 0;
  algorithm
    if patch <> "" then
      count := Geometry.countFate(world, patch);
    end if;
  end onPatch;
end Counts;

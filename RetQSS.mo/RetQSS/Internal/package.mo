within RetQSS;
package Internal "Parts of the library that models do not name"
  extends RetQSS.Icons.Package;

  class Store "A loaded world"
    extends ExternalObject;

    impure function constructor
      input String name;
      input String meshFile;
      input Integer cells[3];
      input Real sides[3];
      input Integer particles;
      input String startFile;
      input Integer seed;
      output Store store;
    external "C" store = RetQSS_open(name, meshFile, cells, sides, particles, startFile, seed)
      annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
    end constructor;

    impure function destructor
      input Store store;
    external "C" RetQSS_close(store)
      annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
    end destructor;
  end Store;

  impure function isForTool "Whether a file is a URI, or is not in the working folder"
    input String file;
    output Boolean answer;
  external "C" answer = RetQSS_isForTool(file)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end isForTool;

  impure function findFile "An input file, unless pyretqss has found it for the run"
    input String file;
    output String path;
  algorithm
    path := if isForTool(file) then Stepping.findFile(file) else file;
  end findFile;

  impure function endInitialisation "Tell the world that the model's set-up has run"
    input RetQSS.WorldHandle world;
  external "C" RetQSS_endInitialisation(world)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end endInitialisation;

  impure function observeTime "Tell the world the time of an evaluation"
    input RetQSS.WorldHandle world;
    input Real now;
    output Real same;
  external "C" same = RetQSS_observeTime(world, now)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end observeTime;

  impure function name "Tell the animation which component a particle is"
    input RetQSS.WorldHandle world;
    input Integer particle;
    input String instance;
    output Integer same;
  external "C" same = RetQSS_name(world, particle, instance)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end name;

  impure function claim "Take an ID. The ticket shows whether another particle has taken it since"
    input RetQSS.WorldHandle world;
    input Integer particle;
    input Boolean hasInertia;
    output Integer ticket;
  external "C" ticket = RetQSS_claim(world, particle, hasInertia)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end claim;

  impure function enter "Give a particle its first volume"
    input RetQSS.WorldHandle world;
    input Integer particle;
    input Real position[3];
    output Integer volume;
  external "C" volume = RetQSS_enter(world, particle, position)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end enter;

  impure function margin "Publish a particle's state. Negative when it needs an event"
    input RetQSS.WorldHandle world;
    input Integer particle;
    input Real now;
    input Real position[3];
    input Real velocity[3];
    input Real travelled;
    output Real value;
  external "C" value = RetQSS_margin(world, particle, now, position, velocity, travelled)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end margin;

  impure function advance "Act on a particle in one round of an event"
    input RetQSS.WorldHandle world;
    input Integer particle;
    input Integer ticket;
    input Real now;
    input Real position[3];
    input Real velocity[3];
    input Real travelled;
    input Integer walls;
    input Boolean present;
    output Integer round;
    output Integer volume;
    output Boolean alive;
    output Boolean hasCrossed;
    output Boolean isMoved;
    output Boolean isTurned;
  external "C" round = RetQSS_advance(world, particle, ticket, now, position, velocity, travelled,
      walls, present, volume, alive, hasCrossed, isMoved, isTurned)
    annotation(Include = "#include \"retqss_modelica.h\"", Library = "retqss");
  end advance;
end Internal;

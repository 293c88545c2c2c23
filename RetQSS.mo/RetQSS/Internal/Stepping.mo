within RetQSS.Internal;
package Stepping "What every block is made of. Each package that `pyretqss block` writes has a copy"
  constant Integer automatic = -2147483647 "Leaves a parameter for the model to work out";

  connector RealInput = input Real "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {0, 0, 127}, fillColor = {0, 0, 127}, fillPattern = FillPattern.Solid)}));
  connector RealOutput = output Real "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
  connector IntegerInput = input Integer "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {255, 127, 0}, fillColor = {255, 127, 0}, fillPattern = FillPattern.Solid)}));
  connector IntegerOutput = output Integer "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {255, 127, 0}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
  connector BooleanInput = input Boolean "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {255, 0, 255}, fillColor = {255, 0, 255}, fillPattern = FillPattern.Solid)}));
  connector BooleanOutput = output Boolean "A signal, as in Modelica.Blocks" annotation(
    Icon(graphics = {Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}},
      lineColor = {255, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));

  block Engine "Steps a compiled model at each sample, under the inputs of the sample before"
    parameter String folder "Of the binaries and resources";
    parameter String token "Of the variables that the binary must have";
    parameter Boolean hasOwnC;
    parameter Integer sizes[:] "Of each variable that holds numbers" annotation(HideResult = true);
    parameter Real numbers[:] "The parameters, end to end" annotation(HideResult = true);
    parameter Real usual[:] "Their defaults" annotation(HideResult = true);
    parameter String texts[:];
    parameter Integer inputCount, outputCount, seed, threads;
    parameter Real tolerance, samplePeriod;
    parameter Integer shownParticles = 0;
    parameter String resultFile = "";
    parameter Real resultInterval = 0;
    input Real inputs[inputCount + 1] "Never empty: a 0 comes last" annotation(HideResult = true);
    discrete output Real values[outputCount + 1] "1 once the model has ended, then its outputs"
      annotation(HideResult = true);
    discrete output Real position[shownParticles, 3] "Of particles spread evenly over the IDs";
  protected
    parameter Instance instance = Instance(folder, token, hasOwnC, getInstanceName(), sizes,
      numbers, usual, texts, seed, threads, tolerance, samplePeriod, resultFile, resultInterval,
      shownParticles);
    parameter Real startTime(fixed = false);
    discrete Real held[inputCount + 1];
  initial equation
    startTime = time;
    held = inputs;
  initial algorithm
    (values, position) := start(instance, time, outputCount, shownParticles);
  equation
    when sample(startTime, samplePeriod) then
      held = inputs;
    end when;
  algorithm
    // No output depends on this instant's inputs, so a feedback is no algebraic loop.
    when sample(startTime, samplePeriod) then
      (values, position) := advance(instance, time, pre(held), outputCount, shownParticles);
      if values[1] > 0 then
        terminate(ending(instance));
      end if;
    end when;
  end Engine;

  class Instance "A compiled model with its parameters"
    extends ExternalObject;

    impure function constructor
      input String folder, token;
      input Boolean hasOwnC;
      input String name;
      input Integer sizes[:];
      input Real numbers[:], usual[:];
      input String texts[:];
      input Integer seed, threads;
      input Real tolerance, samplePeriod;
      input String resultFile;
      input Real resultInterval;
      input Integer shownParticles;
      output Instance instance;
    external "C" instance = RetQSS_blockOpen(folder, token, hasOwnC, name, sizes, numbers, usual,
        texts, seed, threads, tolerance, samplePeriod, resultFile, resultInterval, shownParticles)
      annotation(Include = "#include \"retqss_block.h\"");
    end constructor;

    impure function destructor
      input Instance instance;
    external "C" RetQSS_blockClose(instance) annotation(Include = "#include \"retqss_block.h\"");
    end destructor;
  end Instance;

  impure function start "Begin anew, with the inputs at their start values"
    input Instance instance;
    input Real now;
    input Integer outputCount, shownParticles;
    output Real values[outputCount + 1];
    output Real position[shownParticles, 3];
  external "C" RetQSS_blockStart(instance, now, values, position)
    annotation(Include = "#include \"retqss_block.h\"");
  end start;

  impure function advance "Go on to a time, or back to it"
    input Instance instance;
    input Real now;
    input Real inputs[:];
    input Integer outputCount, shownParticles;
    output Real values[outputCount + 1];
    output Real position[shownParticles, 3];
  external "C" RetQSS_blockAdvance(instance, now, inputs, values, position)
    annotation(Include = "#include \"retqss_block.h\"");
  end advance;

  impure function ending "Why the model has ended the run"
    input Instance instance;
    output String message;
  external "C" message = RetQSS_blockEnding(instance)
    annotation(Include = "#include \"retqss_block.h\"");
  end ending;

  impure function needsTool "Whether a file is a URI, or is not in the working folder"
    input String file;
    output Boolean answer;
  external "C" answer = RetQSS_blockNeedsTool(file)
    annotation(Include = "#include \"retqss_block.h\"");
  end needsTool;

  impure function isURI "Whether the name of a file has a scheme"
    input String file;
    output Boolean answer;
  external "C" answer = RetQSS_blockIsURI(file) annotation(Include = "#include \"retqss_block.h\"");
  end isURI;

  impure function modelFolder "That of the simulated model's file, if the tool tells"
    output String folder;
  external "C" folder = RetQSS_modelFolder() annotation(Include = "#include \"retqss_block.h\"");
  end modelFolder;

  impure function findFile "An input file: at its URI, in the working folder, or beside the model"
    input String file;
    input String packed = "" "The name of a file that the block holds";
    output String path = file;
  algorithm
    if file <> packed and needsTool(file) then
      if isURI(file) then
        path := OpenModelica.Scripting.uriToFilename(file);
      elseif modelFolder() <> "" then
        path := modelFolder() + "/" + file;
      end if;
    end if;
  end findFile;
end Stepping;

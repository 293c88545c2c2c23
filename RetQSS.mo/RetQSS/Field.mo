within RetQSS;
model Field "A field that changes with time, or that lies on a grid of its own"
  parameter String key = "U" "The name by which queries read it";
  parameter String file = "" "A mesh or a series: a path or a modelica:// URI. If empty, the world's"
    annotation(Dialog(loadSelector(caption = "Choose a field", filter = "All files (*)")));
  parameter String name = key "Its name in the file";
  parameter Boolean transient = false "Linear in time between the frames; else the last one"
    annotation(choices(checkBox = true));
  parameter Real start(unit = "s") = 0 "The time of the series at the model's time 0"
    annotation(Dialog(enable = transient));
  outer World world;
protected
  discrete Real nextFrame(unit = "s");
initial algorithm
  Geometry.readField(world.handle, key, file, name, transient, start);
  nextFrame := Geometry.advanceField(world.handle, key, time);
algorithm
  when time >= pre(nextFrame) then
    nextFrame := Geometry.advanceField(world.handle, key, time);
  end when;
  annotation(
    defaultComponentName = "field",
    Icon(graphics = {
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},
        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, 30}, {-20, 80}, {20, 20}, {80, 60}}, color = {0, 70, 127},
        smooth = Smooth.Bezier, arrow = {Arrow.None, Arrow.Filled}, arrowSize = 15),
      Line(points = {{-80, -60}, {-20, -10}, {20, -70}, {80, -30}}, color = {0, 70, 127},
        smooth = Smooth.Bezier, arrow = {Arrow.None, Arrow.Filled}, arrowSize = 15),
      Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", lineColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Read it with <code>RetQSS.Volumes.interpolateVectorAt(world.handle, volume, key, position,
time)</code>. The steady fields of the world's own mesh file need no such component.</p>
<p>A series has two frames in memory, and loads the next at a time event. Outside a grid of its
own, a field is 0. Only pyretqss reads a series: run the model with it, on any backend, or export
the model as an FMU or a block.</p>
</html>"));
end Field;

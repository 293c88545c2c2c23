within RetQSS.Flows;
partial model Carried "What tracers and spheres share: the fluid, and their random motion in it"
  extends Released(place = Places.Inflow);
  parameter Boolean diffuses = false "By random moves, which meet the walls"
    annotation(Evaluate = true, Dialog(group = "Dispersion"));
  parameter Boolean turbulent = false "It feels gusts, by the fields of a RANS solution"
    annotation(Evaluate = true, Dialog(group = "Dispersion"));
  parameter String energy = "k" annotation(Dialog(group = "Dispersion", enable = turbulent));
  parameter String dissipation = "epsilon"
    annotation(Dialog(group = "Dispersion", enable = turbulent));
  parameter Boolean isSpecific = false "The dissipation is omega, and not epsilon"
    annotation(Dialog(group = "Dispersion", enable = turbulent));
  parameter Real step(unit = "s") = 0.01 "The longest step of random motion"
    annotation(Dialog(group = "Dispersion", enable = diffuses or turbulent));
  Real scale = 1 "A factor on the field, such as a fan's relative speed"
    annotation(Dialog(group = "Fluid"));
  Real fluid[3](each unit = "m/s") "The fluid's velocity at the particle, with the gust";
protected
  parameter Real lag(unit = "s", fixed = false) "The relaxation time";
  parameter Real diffusion(unit = "m2/s", fixed = false);
  parameter Real begin(unit = "s", fixed = false);
  Real mean[3](each unit = "m/s");
  Real moveStep(start = 0, fixed = diffuses), moveTime(start = 0, fixed = diffuses);
  Real moved[3](each start = 0, each fixed = diffuses);
  Real turned[3](each start = 0, each fixed = diffuses);
  Real thermal[3](each start = 0, each fixed = diffuses);
  Real gustStep(start = 0, fixed = turbulent), gustTime(start = 0, fixed = turbulent);
  Real gust[3](each start = 0, each fixed = turbulent);
  Real eddy[3](each start = 0, each fixed = turbulent);
initial algorithm
  begin := time;
  RetQSS.Geometry.usePatches(world.handle);
equation
  mean = RetQSS.Volumes.interpolateVectorAt(world.handle, volume, field, position, time);
  fluid = scale * mean + gust;

  if diffuses then
    when alive and time > begin + pre(moveTime) then
      (moveStep, moved, turned, thermal) = RetQSS.Particles.diffuse(world.handle, id, position,
        pre(velocity), pre(thermal), diffusion, lag, pre(moveStep), step, field, walls);
      moveTime = time - begin + (pre(moveStep) + moveStep) / 2;
      for axis in 1:3 loop
        reinit(position[axis], moved[axis]);
      end for;
    end when;
  else
    moveStep = 0;
    moveTime = 0;
    moved = zeros(3);
    turned = zeros(3);
    thermal = zeros(3);
  end if;

  if turbulent then
    when alive and time > begin + pre(gustTime) then
      (gustStep, gust, eddy) = RetQSS.Particles.gust(world.handle, id, position, pre(velocity),
        pre(eddy), sqrt((pre(fluid) - pre(velocity)) * (pre(fluid) - pre(velocity))), lag,
        pre(gustStep), step, energy, dissipation, isSpecific);
      gustTime = time - begin + gustStep;
    end when;
  else
    gustStep = 0;
    gustTime = 0;
    gust = zeros(3);
    eddy = zeros(3);
  end if;
end Carried;

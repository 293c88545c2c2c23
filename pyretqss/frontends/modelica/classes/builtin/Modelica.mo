package Modelica "The names of the standard library that models use most"
  package Constants
    constant Real e = 2.718281828459045;
    constant Real pi = 3.141592653589793;
    constant Real D2R = pi / 180;
    constant Real R2D = 180 / pi;
    constant Real gamma = 0.5772156649015329;
    constant Real eps = 1e-15;
    constant Real small = 1e-60;
    constant Real inf = 1e60;
    constant Integer Integer_inf = 2147483647;
    constant Real c = 299792458.0;
    constant Real g_n = 9.80665;
    constant Real G = 6.67430e-11;
    constant Real q = 1.602176634e-19;
    constant Real h = 6.62607015e-34;
    constant Real k = 1.380649e-23;
    constant Real N_A = 6.02214076e23;
    constant Real F = q * N_A;
    constant Real R = k * N_A;
    constant Real sigma = 2 * pi ^ 5 * k ^ 4 / (15 * h ^ 3 * c ^ 2);
    constant Real mu_0 = 4 * pi * 1.00000000055e-7;
    constant Real mue_0 = mu_0;
    constant Real epsilon_0 = 1 / (mu_0 * c * c);
    constant Real T_zero = -273.15;
  end Constants;

  package Math
    // Each of these stands for the built-in function of its name.
    function sin input Real u; output Real y = sin(u); end sin;
    function cos input Real u; output Real y = cos(u); end cos;
    function tan input Real u; output Real y = tan(u); end tan;
    function asin input Real u; output Real y = asin(u); end asin;
    function acos input Real u; output Real y = acos(u); end acos;
    function atan input Real u; output Real y = atan(u); end atan;
    function sinh input Real u; output Real y = sinh(u); end sinh;
    function cosh input Real u; output Real y = cosh(u); end cosh;
    function tanh input Real u; output Real y = tanh(u); end tanh;
    function exp input Real u; output Real y = exp(u); end exp;
    function log input Real u; output Real y = log(u); end log;
    function log10 input Real u; output Real y = log10(u); end log10;
    function atan2 input Real u1, u2; output Real y = atan2(u1, u2); end atan2;

    function asinh
      input Real u;
      output Real y = log(u + sqrt(u * u + 1));
    end asinh;

    function acosh
      input Real u;
      output Real y = log(u + sqrt(u * u - 1));
    end acosh;

    package Vectors
      function length
        input Real v[:];
        output Real result = sqrt(v * v);
      end length;

      function norm
        input Real v[:];
        input Real p = 2;
        output Real result =
          if p == 2 then sqrt(v * v)
          elseif p >= Constants.inf then max(abs(v))
          else sum(abs(v) .^ p) ^ (1 / p);
      end norm;

      function normalize
        input Real v[:];
        input Real eps = 100 * Constants.eps;
        output Real result[size(v, 1)] = v / max(length(v), eps);
      end normalize;

      function reverse
        input Real v[:];
        output Real result[size(v, 1)] = v[end:-1:1];
      end reverse;

      function interpolate "Linear, and so beyond the ends too. It searches by bisection"
        input Real x[:];
        input Real y[size(x, 1)];
        input Real xi;
        input Integer iLast = 1;
        output Real yi;
        output Integer iNew = 1;
      protected
        Integer high = size(x, 1), middle;
      algorithm
        assert(high > 0, "a table needs at least one point");
        while high - iNew > 1 loop
          middle := div(iNew + high, 2);
          if xi < x[middle] then high := middle; else iNew := middle; end if;
        end while;
        yi := y[iNew];
        if high > iNew then
          assert(x[high] > x[iNew], "the points of a table must increase");
          yi := yi + (y[high] - yi) * (xi - x[iNew]) / (x[high] - x[iNew]);
        end if;
      end interpolate;
    end Vectors;
  end Math;

  package Units
    package SI
      type Angle = Real(unit = "rad");
      type SolidAngle = Real(unit = "sr");
      type Length = Real(unit = "m");
      type Position = Real(unit = "m");
      type Distance = Real(unit = "m");
      type Height = Real(unit = "m");
      type Radius = Real(unit = "m");
      type Diameter = Real(unit = "m");
      type Thickness = Real(unit = "m");
      type Area = Real(unit = "m2");
      type Volume = Real(unit = "m3");
      type Time = Real(unit = "s");
      type Duration = Real(unit = "s");
      type Period = Real(unit = "s");
      type Frequency = Real(unit = "Hz");
      type AngularFrequency = Real(unit = "rad/s");
      type AngularVelocity = Real(unit = "rad/s");
      type AngularAcceleration = Real(unit = "rad/s2");
      type Velocity = Real(unit = "m/s");
      type Acceleration = Real(unit = "m/s2");
      type Mass = Real(unit = "kg");
      type Density = Real(unit = "kg/m3");
      type Momentum = Real(unit = "kg.m/s");
      type Inertia = Real(unit = "kg.m2");
      type MomentOfInertia = Real(unit = "kg.m2");
      type Force = Real(unit = "N");
      type Torque = Real(unit = "N.m");
      type TranslationalSpringConstant = Real(unit = "N/m");
      type TranslationalDampingConstant = Real(unit = "N.s/m");
      type RotationalSpringConstant = Real(unit = "N.m/rad");
      type RotationalDampingConstant = Real(unit = "N.m.s/rad");
      type Pressure = Real(unit = "Pa");
      type AbsolutePressure = Real(unit = "Pa");
      type PressureDifference = Real(unit = "Pa");
      type DynamicViscosity = Real(unit = "Pa.s");
      type KinematicViscosity = Real(unit = "m2/s");
      type Energy = Real(unit = "J");
      type Work = Real(unit = "J");
      type Heat = Real(unit = "J");
      type Power = Real(unit = "W");
      type MassFlowRate = Real(unit = "kg/s");
      type VolumeFlowRate = Real(unit = "m3/s");
      type Temperature = Real(unit = "K");
      type TemperatureDifference = Real(unit = "K");
      type HeatFlowRate = Real(unit = "W");
      type HeatFlux = Real(unit = "W/m2");
      type ThermalConductivity = Real(unit = "W/(m.K)");
      type ThermalConductance = Real(unit = "W/K");
      type ThermalResistance = Real(unit = "K/W");
      type CoefficientOfHeatTransfer = Real(unit = "W/(m2.K)");
      type HeatCapacity = Real(unit = "J/K");
      type SpecificHeatCapacity = Real(unit = "J/(kg.K)");
      type Current = Real(unit = "A");
      type Voltage = Real(unit = "V");
      type ElectricCharge = Real(unit = "C");
      type Charge = Real(unit = "C");
      type ElectricFieldStrength = Real(unit = "V/m");
      type MagneticFluxDensity = Real(unit = "T");
      type Resistance = Real(unit = "Ohm");
      type Conductance = Real(unit = "S");
      type Capacitance = Real(unit = "F");
      type Inductance = Real(unit = "H");
      type AmountOfSubstance = Real(unit = "mol");
      type Concentration = Real(unit = "mol/m3");
      type MolarMass = Real(unit = "kg/mol");
      type DiffusionCoefficient = Real(unit = "m2/s");
    end SI;

    package NonSI
    end NonSI;

    package Conversions
      function to_deg
        input Real radian;
        output Real degree = radian * Constants.R2D;
      end to_deg;

      function from_deg
        input Real degree;
        output Real radian = degree * Constants.D2R;
      end from_deg;

      function to_degC
        input Real Kelvin;
        output Real Celsius = Kelvin + Constants.T_zero;
      end to_degC;

      function from_degC
        input Real Celsius;
        output Real Kelvin = Celsius - Constants.T_zero;
      end from_degC;
    end Conversions;
  end Units;

  package SIunits
    extends Units.SI;
    package Conversions
      extends Units.Conversions;
      package NonSIunits
      end NonSIunits;
    end Conversions;
  end SIunits;

  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
      connector IntegerInput = input Integer;
      connector IntegerOutput = output Integer;
      connector BooleanInput = input Boolean;
      connector BooleanOutput = output Boolean;
    end Interfaces;
  end Blocks;

  package Utilities
    package Streams
      function error
        input String string;
      algorithm
        assert(false, string);
      end error;

      function print "Goes the way of a warning"
        input String string = "";
      end print;
    end Streams;
  end Utilities;

  package Icons
  end Icons;
end Modelica;

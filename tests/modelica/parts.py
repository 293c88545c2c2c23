"""Small libraries of components, as text."""

CIRCUIT = """
    connector Pin Real v; flow Real i; end Pin;
    partial model TwoPin Pin p, n; Real v, i;
    equation v = p.v - n.v; 0 = p.i + n.i; i = p.i; end TwoPin;
    model Ground Pin p; equation p.v = 0; end Ground;
    model Source extends TwoPin; parameter Real V = 1, w = 0;
    equation v = V * cos(w * time); end Source;
    model Resistor extends TwoPin; parameter Real R = 1; equation v = R * i; end Resistor;
    model Heater extends TwoPin; equation v = (2 + sin(3 * time)) * i; end Heater;
    model Varistor extends TwoPin; equation i = v + v ^ 3; end Varistor;
    model Capacitor extends TwoPin; parameter Real C = 1; equation C * der(v) = i; end Capacitor;
    model Inductor extends TwoPin; parameter Real L = 1; equation L * der(i) = v; end Inductor;
    model Diode extends TwoPin; parameter Real leak = 1e-5; Real s; Boolean off(start = true);
    equation
      off = s < 0; v = s * (if off then 1 else leak); i = s * (if off then leak else 1);
    end Diode;
"""

MECHANICS = """
    connector Flange Real s; flow Real f; end Flange;
    model Wall Flange flange; equation flange.s = 0; end Wall;
    model Mass Flange flange; parameter Real m = 1; Real s, v;
    equation flange.s = s; v = der(s); m * der(v) = flange.f; end Mass;
    model Spring Flange a, b; parameter Real c = 1, d = 0; Real stretch;
    equation
      stretch = b.s - a.s; b.f = c * stretch + d * der(stretch); a.f + b.f = 0;
    end Spring;
"""

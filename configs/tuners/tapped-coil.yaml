# For one antenna near 800 MHz. A selector feeds a coil at its end or at its tap.
topology: netlist
radio: in
antenna: out

parts:
  feed: {selector: 2}
  Cin: {coded_capacitor: [0.5 pF, 15 pF], bits: 6, q: 100, between: [in, ground]}
  Cout: {coded_capacitor: [0.5 pF, 15 pF], bits: 6, q: 100, between: [out, ground]}
  contact:
    resistor: 0.3 ohm
    places:
      - {between: [in, end], when: {feed: 0}}
      - {between: [in, tap], when: {feed: 1}}
  pad: {capacitor: 0.2 pF, between: [tap, ground]}

windings:
  q: 80
  between: [[end, tap], [tap, out]]
  inductance:
    - [3 nH, 1 nH]
    - [1 nH, 5 nH]

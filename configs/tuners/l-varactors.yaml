# An L for one antenna near 800 MHz, as a netlist. One diode's curve is a made-up table.
topology: netlist
radio: in
antenna: out

parts:
  shunt:
    between: [in, ground]
    varactor:
      curve: [[0 V, 14 pF], [1 V, 9.5 pF], [2 V, 7 pF], [4 V, 4.3 pF], [8 V, 2.3 pF], [15 V, 1.4 pF]]
      rs: 0.6 ohm
      rating: 15 V
      rf_peak: 0.5 V
  coil: {inductor: 22 nH, q: 80, between: [middle, out]}
  series:
    between: [in, middle]
    varactor: {cj0: 6.9 pF, vj: 3.5 V, m: 1.7, cp: 0.47 pF, rs: 2 ohm, rating: 20 V, rf_peak: 0.5 V}

# One pi network on each of four ports, near 800 MHz. They cannot undo the ports' coupling.
topology: pi
ports: 4

radio_side: {coded_capacitor: [0.5 pF, 25 pF], bits: 8, q: 100}
series: {inductor: 3.9 nH, q: 100}
antenna_side: {coded_capacitor: [0.5 pF, 25 pF], bits: 8, q: 100}

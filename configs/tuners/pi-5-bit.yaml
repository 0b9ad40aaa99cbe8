# A pi network for one antenna near 800 MHz: A1 is on the antenna's side, U1 on the radio's.
topology: pi

radio_side: {coded_capacitor: [0.5 pF, 15 pF], bits: 5, q: 100}
series: {inductor: 5.1 nH, q: 100}
antenna_side: {coded_capacitor: [0.5 pF, 15 pF], bits: 5, q: 100}

# Made-up standards for the simulated bench, small enough to serve at any frequency.
name: Simulated coaxial kit
open: {delay: 30 ps, loss_ohm_per_s: 2.2e9, c0: 6 fF}
short: {delay: 30.2 ps, loss_ohm_per_s: 2.3e9, l0: 2 pH}
load: {resistance: 50}
thru: {delay: 45 ps, loss_ohm_per_s: 2.2e9}

extra:
  line: {kind: thru, delay: 350 ps, loss_ohm_per_s: 2.2e9}  # for TRL, 200 MHz to 1.4 GHz
  mismatch: {kind: load, resistance: 75, delay: 40 ps}  # for verification

# A ring of four dipoles on two analyzer ports. Six SPDT switches reach all six pairs:
# A and C fan out port 1, B and D port 2; E and F choose which of them gets dipoles 2 and 3.
# For real instruments, remove `simulation` and give `vna` and `switch` a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1, 2]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

switch:
  model: RC-8SPDT-A18
  paths:
    - {vna: 1, antenna: 1, set: {A: 1}}
    - {vna: 1, antenna: 2, set: {A: 2, C: 1, E: 1}}
    - {vna: 1, antenna: 3, set: {A: 2, C: 2, F: 1}}
    - {vna: 2, antenna: 2, set: {B: 1, D: 1, E: 2}}
    - {vna: 2, antenna: 3, set: {B: 1, D: 2, F: 2}}
    - {vna: 2, antenna: 4, set: {B: 2}}

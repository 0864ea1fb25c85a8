# The SIW paper's ADSL pair: 15 kft from the exchange, and 10 kft from a remote terminal 12 kft out.
cable: awg26
crosstalk: {model: worst-case, coupling: -45.95 dB}
nodes: {co: co, rt: rt}
binders:
  - {from: co, to: rt, length: 12 kft}
  - {from: rt, to: a, length: 3 kft}
  - {from: a, to: b, length: 7 kft}
lines:
  - {name: far, from: co, to: a}
  - {name: near, from: rt, to: b}

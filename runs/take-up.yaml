description: How much do a cabinet's first customers lose as their neighbours sign up?
topology: cabinet
profile: vdsl2-17a
duration: 12 h
sample: 5 min
modems:
  - {lines: "*", online: false}
  - {lines: "*-1", online: true}
events:
  - {at: 1 h, join: "*", spread: 10 h}

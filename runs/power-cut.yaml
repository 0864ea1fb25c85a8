description: How rough is a cabinet's restart after a power cut?
topology: cabinet
profile: vdsl2-17a
duration: 1 h
sample: 10 s
modems:
  - {lines: "*", adaptation: fixed, training: 60 s}
events:
  # The first lines back train in a quiet binder, take too high a rate, and retrain as the others arrive.
  - {at: 10 min, for: 10 min, spread: 5 min, power_failure: cabinet}

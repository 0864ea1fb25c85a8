description: What happens when a line joins while the SMC is down?
extends: smc-restores
duration: 40 min
events:
  # The long line stays under its target until the SMC is back and has computed.
  - {at: 5 min, for: 20 min, smc: off}

description: How much of the first customers' loss does vectoring prevent, as their neighbours sign up?
extends: take-up
baseline: take-up
vectoring:
  - {lines: "*", depth: 25 dB}

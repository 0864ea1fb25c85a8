# The catalogue of profiles. Masks are templates, 3.5 dB under the peak masks.
# `unchecked` lists what was recalled or assumed rather than read in a source; nothing here claims
# conformance to a standard. Every profile has a 12.8 dB gap with a 6 dB margin, and at most 15 bits a tone.
# `features` lists the keys of modems that the system has, of those that not all have (unchecked).
# `port_base_w` brings a port at full power to 1.2 W for ADSL2+, and to 1.7 W for 17a (unchecked).
# `typical` has the keys that `equipment: typical` changes. Its noises, and the 12 bits of ADSL's upstream, are a
# calibration on the real lines of docs/methods/validation.md. Its 14 bits and VDSL2's tones come from modems' status pages.
adsl:
  about: ADSL over POTS (Annex A), to 1.1 MHz
  unchecked: upstream power, overhead
  features: []
  port_base_w: 0.26
  overhead: 0.08
  down: &adsl-down {tones: [[33, 255]], power: 20.4 dBm, mask: -40 dBm/Hz}
  up: &annex-a-up {tones: [[6, 31]], power: 12.5 dBm, mask: -38 dBm/Hz}
  typical:
    down: &typical-first-adsl {max_bits: 14, receiver_noise: &customer-noise -150 dBm/Hz, top_rate: 8.128 Mbps}
    up: &typical-annex-a-up
      tones: [[7, 31]]
      max_bits: 12
      receiver_noise: &dslam-noise [[276 kHz, -113 dBm/Hz], [3750 kHz, -138 dBm/Hz]]
adsl-annex-b:
  about: ADSL over ISDN, with upstream from 138 to 276 kHz
  unchecked: powers, upstream mask, overhead
  features: []
  port_base_w: 0.26
  overhead: 0.08
  down: &adsl-from-276-khz {tones: [[64, 255]], power: 19.9 dBm, mask: -40 dBm/Hz}
  up: &annex-b-up {tones: [[32, 63]], power: 13.3 dBm, mask: -38 dBm/Hz}
  typical:
    down: *typical-first-adsl
    up: &typical-annex-b-up {tones: [[33, 59]], max_bits: 12, receiver_noise: *dslam-noise}
adsl-annex-j:
  about: ADSL2 with no telephone band, and upstream to 276 kHz
  unchecked: powers, upstream mask, overhead
  features: &adsl2-features [retransmission, virtual_noise, low_power]
  port_base_w: 0.26
  overhead: 0.08
  down: *adsl-from-276-khz
  up: &annex-j-up {tones: [[1, 63]], power: 13.4 dBm, mask: -41 dBm/Hz}
  typical: &typical-annex-j
    down: &typical-adsl2 {max_bits: 14, receiver_noise: *customer-noise}
    up: {tones: [[1, 59]], max_bits: 12, receiver_noise: *dslam-noise}
adsl-annex-m:
  about: ADSL2 over POTS, with upstream to 276 kHz
  unchecked: powers, upstream mask, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down: *adsl-from-276-khz
  up: &annex-m-up {tones: [[6, 63]], power: 12.5 dBm, mask: -41 dBm/Hz}
  typical: &typical-annex-m
    down: *typical-adsl2
    up: {tones: [[7, 59]], max_bits: 12, receiver_noise: *dslam-noise}
adsl2:
  about: ADSL2 over POTS (Annex A). It is `adsl` without the top rate of typical equipment
  unchecked: upstream power, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down: *adsl-down
  up: *annex-a-up
  typical: &typical-annex-a {down: *typical-adsl2, up: *typical-annex-a-up}
adsl2+:
  about: ADSL2+ over POTS (Annex A), to 2.2 MHz
  unchecked: mask above 1.1 MHz, upstream power, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down:
    tones: [[33, 511]]
    power: 20.4 dBm
    mask: &adsl2-plus-down [[1104 kHz, -40 dBm/Hz], [1622 kHz, -50 dBm/Hz], [2208 kHz, -51.3 dBm/Hz]]
  up: *annex-a-up
  typical: *typical-annex-a
adsl2+-annex-b:
  about: ADSL2+ over ISDN, with upstream from 138 to 276 kHz
  unchecked: powers, upstream mask, mask above 1.1 MHz, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down: &adsl2-plus-from-276-khz {tones: [[64, 511]], power: 19.9 dBm, mask: *adsl2-plus-down}
  up: *annex-b-up
  typical: {down: *typical-adsl2, up: *typical-annex-b-up}
adsl2+-annex-j:
  about: ADSL2+ with no telephone band, and upstream to 276 kHz
  unchecked: powers, upstream mask, mask above 1.1 MHz, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down: *adsl2-plus-from-276-khz
  up: *annex-j-up
  typical: *typical-annex-j
adsl2+-annex-m:
  about: ADSL2+ over POTS, with upstream to 276 kHz
  unchecked: powers, upstream mask, mask above 1.1 MHz, overhead
  features: *adsl2-features
  port_base_w: 0.26
  overhead: 0.08
  down: *adsl2-plus-from-276-khz
  up: *annex-m-up
  typical: *typical-annex-m
vdsl-998:
  about: VDSL on band plan 998, to 12 MHz, as the DSM papers use it
  unchecked: overhead
  features: [virtual_noise, vectored]  # to be held against the papers' guarantees
  port_base_w: 1.125
  overhead: 0.05
  down: {tones: [[33, 869], [1206, 1971]], power: 11.5 dBm, mask: -60 dBm/Hz}
  up: {tones: [[870, 1205], [1972, 2782]], power: 11.5 dBm, mask: -60 dBm/Hz}
  typical: &typical-998
    down: {tones: [[33, 859], [1216, 1963]], max_bits: 14, receiver_noise: *customer-noise}
    up: &typical-vdsl-up {max_bits: 14, receiver_noise: *dslam-noise}
vdsl2-8b:
  about: VDSL2 8b on band plan 998, to 8.5 MHz, with the power of ADSL2+
  unchecked: masks
  features: &vdsl2-features [retransmission, virtual_noise, sos, vectored]
  port_base_w: 1.125
  overhead: 0.05
  down:
    tones: [[33, 869], [1206, 1971]]
    power: 20.5 dBm
    mask: &vdsl2-down
      - [1104 kHz, -40 dBm/Hz]
      - [1622 kHz, -50 dBm/Hz]
      - [2208 kHz, -51.5 dBm/Hz]
      - [3750 kHz, -54.7 dBm/Hz]
      - [5200 kHz, -56.2 dBm/Hz]
      - [8500 kHz, -58.3 dBm/Hz]
      - [12000 kHz, -60 dBm/Hz]
  up:
    tones: [[6, 31], [870, 1205]]
    power: 14.5 dBm
    mask: &vdsl2-up-mask
      - [138 kHz, -38 dBm/Hz]
      - [3750 kHz, -54.7 dBm/Hz]
      - [5200 kHz, -56.2 dBm/Hz]
      - [8500 kHz, -58.3 dBm/Hz]
      - [10000 kHz, -59 dBm/Hz]
  typical: *typical-998
vdsl2-12a:
  about: VDSL2 12a on band plan 998, to 12 MHz
  unchecked: masks
  features: *vdsl2-features
  port_base_w: 1.125
  overhead: 0.05
  down: {tones: [[33, 869], [1206, 1971]], power: 14.5 dBm, mask: *vdsl2-down}
  up: &vdsl2-up {tones: [[6, 31], [870, 1205], [1972, 2782]], power: 14.5 dBm, mask: *vdsl2-up-mask}
  typical: *typical-998
vdsl2-17a:
  about: VDSL2 17a on band plan 998ADE17, to 17.7 MHz
  unchecked: masks
  features: *vdsl2-features
  port_base_w: 1.125
  overhead: 0.05
  down: {tones: [[33, 869], [1206, 1971], [2783, 4095]], power: 14.5 dBm, mask: *vdsl2-down}
  up: *vdsl2-up
  typical:
    down: {tones: [[33, 859], [1216, 1963], [2792, 3939]], max_bits: 14, receiver_noise: *customer-noise}
    up: *typical-vdsl-up
vdsl2-17a-type-b:
  about: VDSL2 17a on 998ADE17 type B (over ISDN), with US0 from 120 to 276 kHz
  unchecked: masks, edges of US0
  features: *vdsl2-features
  port_base_w: 1.125
  overhead: 0.05
  down: {tones: [[64, 869], [1206, 1971], [2783, 4095]], power: 14.5 dBm, mask: *vdsl2-down}
  up:
    tones: [[28, 63], [870, 1205], [1972, 2782]]
    power: 14.5 dBm
    mask:
      - [276 kHz, -38 dBm/Hz]
      - [3750 kHz, -54.7 dBm/Hz]
      - [5200 kHz, -56.2 dBm/Hz]
      - [8500 kHz, -58.3 dBm/Hz]
      - [10000 kHz, -59 dBm/Hz]
  typical:
    down: {tones: [[64, 859], [1216, 1963], [2792, 3939]], max_bits: 14, receiver_noise: *customer-noise}
    up: {tones: [[29, 59], [870, 1205], [1972, 2782]], max_bits: 14, receiver_noise: *dslam-noise}
vdsl2-35b:
  about: VDSL2 35b on band plan 998ADE35, to 35.3 MHz
  unchecked: band layout above 17.7 MHz, powers, masks (that of 17a, continued flat)
  features: *vdsl2-features
  port_base_w: 1.125
  overhead: 0.05
  down: {tones: [[33, 869], [1206, 1971], [2783, 8191]], power: 17 dBm, mask: *vdsl2-down}
  up: *vdsl2-up
  typical:
    down: {tones: [[33, 859], [1216, 1963], [2792, 8191]], max_bits: 14, receiver_noise: *customer-noise}
    up: *typical-vdsl-up

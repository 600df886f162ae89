id: tgp_dd_channel_estimator
label: DD Channel Estimator
category: '[TGP]'
flags: [python]

parameters:
- {id: plan, label: Plan, dtype: raw, default: plan}
- id: pilot
  label: Pilot
  dtype: enum
  default: strip
  options: [strip, spread, own]
  option_labels: [Guarded strip, Spread over the data, Your own]
- id: own_pilot
  label: Own Pilot
  dtype: raw
  default: tgp.StripPilot()
  hide: ${ 'none' if pilot == 'own' else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: None
  options: [None, "'bpsk'", "'qpsk'", "'16qam'", "'64qam'"]
  option_labels: [Recognise it, BPSK, QPSK, 16-QAM, 64-QAM]
- {id: rounds, label: Rounds, dtype: int, default: '8', hide: part}

inputs:
- {label: grid, domain: stream, dtype: complex}

outputs:
- {label: grid, domain: stream, dtype: complex}

asserts:
- "${ hasattr(plan, 'frame_format')  # give the Id of a Link Plan }"
- ${ rounds >= 0 }

templates:
  imports: from gnuradio import tgp
  make: tgp.dd_channel_estimator(${plan}, ${own_pilot if pilot == 'own' else repr(str(pilot))}, modulation=${modulation}, rounds=${rounds})

documentation: |-
  Estimates each frame's channel and noise from its pilot, and then from its data. The chain is Pilot Inserter, Zak Modulator, any channel or radio, Frame Synchronizer, Zak Demodulator, DD Channel Estimator, DD Equalizer, Pilot Remover.

  Input: the Zak Demodulator's grid.
  Output: the same grid with a "channel" tag, as the emulator would give, for the DD Equalizer. Behind the emulator, a "channel_error_db" tag gives the estimate's error.

  Plan: the Id of a Link Plan block. The other blocks of the chain take plan.waveform.
  Pilot: the same as the Pilot Inserter's.
  Modulation: the data's. If none is recognised, the estimate uses no decisions.
  Rounds: the most rounds in which the data refines the estimate. 0 is several times as fast, and less accurate.

file_format: 1

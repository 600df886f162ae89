id: tgp_link_station
label: Link Station
category: '[TGP]'
flags: [python]

parameters:
- {id: plan, label: Plan, dtype: raw, default: plan}
- {id: mode, label: Mode, dtype: raw, default: None}
- {id: network, label: Network, dtype: int, default: '0', hide: part}
- {id: lifetime, label: Lifetime (s), dtype: raw, default: None, hide: part}
- {id: amplitude, label: Amplitude, dtype: real, default: '1', hide: part}
- {id: lead, label: Lead (s), dtype: real, default: '0.05', hide: part}
- id: live
  label: Live Radio
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- {label: rx, domain: stream, dtype: complex}
- {id: pdus, domain: message, optional: true}
- {id: pulse, domain: message, optional: true}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {id: pdus, domain: message, optional: true}
- {id: metrics, domain: message, optional: true}

asserts:
- "${ hasattr(plan, 'modes')  # give the Id of a Link Plan }"
- ${ 0 <= network < 65536 }
- ${ 0 < amplitude <= 1 }
- ${ lead >= 0 }

templates:
  imports: from gnuradio import tgp
  make: >-
    tgp.link_station(${plan}, mode=${mode}, network=${network}, lifetime=${lifetime},
    amplitude=${amplitude}, lead=${lead}, live=${live})
  callbacks:
  - set_mode(${mode})

documentation: |-
  One end of a two-way link, full duplex on two carriers. Each PDU reaches the far station once and in order, or is given up and counted. There is no encryption.

  Input rx: samples from the far station, at plan.sample_rate.
  Output tx: samples to transmit, one for each that comes in.
  Ports pdus: PDUs of up to 65,535 bytes to send, and those that have arrived.
  Port pulse: new parameters for the plan's TGP, as from a Pulse Tuner.
  Port metrics: the link's state, mode, rates and losses, and what both ends measure. For the QT GUI Metrics, a Metrics Logger or a Pulse Tuner.

  Plan: the Id of a Link Plan block. Both ends must use the same.
  Mode: None follows what the far station measures.
  Network: only stations with the same number pair up.
  Lifetime: a PDU is given up after this long. None is 10 s, or 2,000 frame periods if that is more.
  Amplitude: the peak of I and of Q.
  Lead: how far the output runs ahead of the input. Raise it if the radio reports underflows.
  Live Radio: give up work rather than fall behind the input.

file_format: 1

id: tgp_packet_transmitter
label: Packet Transmitter
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Plan or Waveform, dtype: raw, default: waveform}
- id: mode
  label: Mode
  dtype: raw
  default: None
  hide: ${ 'none' if hasattr(waveform, 'modes') or mode is not None else 'all' }
- id: sender
  label: Sender
  dtype: raw
  default: None
  hide: part
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if hasattr(waveform, 'modes') and modulation == 'qpsk' else 'none' }
- id: code
  label: Code
  dtype: enum
  default: 1/2
  options: [none, 1/2, 3/4]
  option_labels: [Uncoded, Rate 1/2, Rate 3/4]
  hide: ${ 'all' if hasattr(waveform, 'modes') and code == '1/2' else 'none' }
- id: max_delay
  label: Max Delay (s)
  dtype: real
  default: 2.5e-6
  hide: ${ 'all' if hasattr(waveform, 'modes') and max_delay == 2.5e-6 else 'part' }
- {id: amplitude, label: Amplitude, dtype: real, default: '1', hide: part}
- {id: padding, label: Padding (samples), dtype: int, default: '0', hide: part}
- {id: lead_in, label: Lead-in (samples), dtype: int, default: '0', hide: part}
- id: live_pulse
  label: Live Pulse
  dtype: raw
  default: None
  hide: part

inputs:
- {id: pdus, domain: message}
- {id: pulse, domain: message, optional: true}

outputs:
- {label: samples, domain: stream, dtype: complex}
- {id: metrics, domain: message, optional: true}
- {id: ready, domain: message, optional: true}

asserts:
- "${ hasattr(waveform, 'modes') or hasattr(waveform, 'frame_samples')  # give the Id of a Link Plan or of a Zak-OTFS Waveform }"
- ${ hasattr(waveform, 'modes') or waveform.doppler_bins >= 8 and waveform.sample_rate >= 1.2 * waveform.bandwidth }
- "${ mode is None or mode in range(len(getattr(waveform, 'modes', [])))  # Mode is one of the modes of a Link Plan }"
- "${ not hasattr(waveform, 'modes') or (modulation, code, max_delay) == ('qpsk', '1/2', 2.5e-6)  # with a Link Plan, set Mode and leave these as they were }"
- ${ max_delay >= 0 }
- ${ 0 < amplitude <= 1 }
- ${ 0 <= padding <= 2**24 }
- ${ 0 <= lead_in <= 2**24 }
- ${ live_pulse is None or hasattr(live_pulse, 'kernel') }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.packet_transmitter(${waveform}, '${modulation}', '${code}', max_delay=${max_delay}, amplitude=${amplitude}, padding=${padding}, lead_in=${lead_in}, mode=${mode}, sender=${sender})
    % if live_pulse != 'None':
    self.${id}.set_pulse(${live_pulse})
    % endif
  callbacks:
  - set_pulse(${live_pulse})
  - set_mode(${mode})

documentation: |-
  Sends PDUs as bursts that a Packet Receiver finds with no tags: a preamble, a header, and Zak-OTFS frames with a pilot. With a plan (air format 2), a burst is a train of frames that waiting PDUs share. With a waveform (air format 1), it is one frame of one PDU.

  Port pdus: PDUs of bytes, up to 1 MiB each. A tx_time in the metadata times the first burst.
  Port pulse: a dict of new parameters, as {"beta": 9}, or one (name . value) pair.
  Output: bursts, and nothing between them. Each is tagged packet_len, tx_sob and tx_eob, and each frame of a train is tagged train_frame.
  Port metrics: the pulse in use, and why a request for another was refused. The QT GUI Metrics shows both.
  Port ready: a message at the start, and whenever no more PDUs wait. Connect it to a Random PDU Generator to keep the link full.

  Plan or Waveform: the Id of a Link Plan block, or of a Zak-OTFS Waveform block.
  Mode: one of the plan's modes, which `tgp plan` lists. It can change while the flowgraph runs. None is QPSK at about rate 1/2.
  Sender: this transmitter's name in every header of air format 2. In air format 1, the number of its first PDU, up to 4095. None takes a random one.
  Modulation, Code: for air format 1. The header tells the receiver both.
  Max Delay: for air format 1, from the channel's first path to its last. It sizes the pilot's guard, which costs rate.
  Amplitude: the peak value of I and of Q, up to 1.
  Padding: samples of silence after each PDU, for a radio that holds samples back. A HackRF behind the stock Soapy sink needs 131072; Radio Sink adds that itself.
  Lead-in: samples of silence at the start of every burst, for an amplifier that needs time to switch on.
  Live Pulse: an expression of your sliders, as tgp.TunableGaussian(gamma, alpha, beta). The pulse changes between bursts, and the receiver follows by the header. One that does not fit is refused with a message, and the old one stays.

file_format: 1

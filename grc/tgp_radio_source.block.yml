id: tgp_radio_source
label: Radio Source
category: '[TGP]'
flags: [python, throttle]

parameters:
- {id: device, label: Device, dtype: string, default: 'soapy:driver=hackrf'}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: waveform.sample_rate}
- {id: frequency, label: Carrier (Hz), dtype: real, default: 433.92e6}
- {id: gain, label: Gain (dB), dtype: raw, default: None}
- {id: antenna, label: Antenna, dtype: string, default: ''}

outputs:
- {label: samples, domain: stream, dtype: complex}

asserts:
- ${ device.lower().startswith(('soapy:', 'uhd:')) }
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import tgp
  make: tgp.radio_source(${device}, ${sample_rate}, ${frequency}, ${gain}, ${antenna})

documentation: |-
  Receives from any SoapySDR device or USRP.

  Output: samples at the Sample Rate, with the radio's tags.

  Device: soapy:ARGS or uhd:ARGS, as in soapy:driver=hackrf or uhd:type=b200.
  Sample Rate: the flowgraph's. If the radio does not have it, the radio uses the next higher rate, and the samples are resampled.
  Carrier, Gain: both are read back, and refused if the radio did not take them. A Gain of None keeps the driver's default.
  Antenna: empty keeps the driver's default.

  A radio that does not start, or that stops for 4 s, ends the run with a message.

file_format: 1

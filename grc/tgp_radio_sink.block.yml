id: tgp_radio_sink
label: Radio Sink
category: '[TGP]'
flags: [python, throttle]

parameters:
- {id: device, label: Device, dtype: string, default: 'soapy:driver=hackrf'}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: waveform.sample_rate}
- {id: frequency, label: Carrier (Hz), dtype: real, default: 433.92e6}
- {id: gain, label: Gain (dB), dtype: raw, default: None}
- {id: antenna, label: Antenna, dtype: string, default: ''}

inputs:
- {label: samples, domain: stream, dtype: complex}

asserts:
- ${ device.lower().startswith(('soapy:', 'uhd:')) }
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import tgp
  make: tgp.radio_sink(${device}, ${sample_rate}, ${frequency}, ${gain}, ${antenna})

documentation: |-
  Transmits through any SoapySDR device or USRP. At the end of its input it waits until the last sample has left the radio.

  Input: samples at the Sample Rate, up to 1. A burst ends at a tx_eob tag, and is pushed out of the driver with silence. A USRP sends a burst with a tx_time tag at that time.

  Device: soapy:ARGS or uhd:ARGS, as in soapy:driver=hackrf or uhd:type=b200.
  Sample Rate: the flowgraph's. If the radio does not have it, the radio uses the next higher rate, and the samples are resampled.
  Carrier, Gain: both are read back, and refused if the radio did not take them. A Gain of None keeps the driver's default.
  Antenna: empty keeps the driver's default.

  A radio that does not start, or that stops for 4 s, ends the run with a message.

file_format: 1

id: tgp_radio_impairments
label: Radio Impairments
category: '[TGP]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: waveform.sample_rate}
- {id: carrier_offset, label: Carrier Offset (Hz), dtype: real, default: '0'}
- {id: clock_offset_ppm, label: Clock Offset (ppm), dtype: real, default: '0'}
- {id: jitter, label: Jitter (s), dtype: real, default: '0', hide: "${ 'none' if jitter else 'part' }"}
- {id: linewidth, label: Linewidth (Hz), dtype: real, default: '0'}
- {id: iq_gain_db, label: IQ Gain (dB), dtype: real, default: '0', hide: "${ 'none' if iq_gain_db else 'part' }"}
- {id: iq_phase_deg, label: IQ Phase (degrees), dtype: real, default: '0', hide: "${ 'none' if iq_phase_deg else 'part' }"}
- {id: dc_db, label: DC (dB), dtype: raw, default: None, hide: "${ 'part' if dc_db is None else 'none' }"}
- {id: backoff_db, label: Back-off (dB), dtype: raw, default: None, hide: "${ 'part' if backoff_db is None else 'none' }"}
- {id: adc_bits, label: ADC Bits, dtype: raw, default: None, hide: "${ 'part' if adc_bits is None else 'none' }"}
- {id: adc_headroom_db, label: ADC Headroom (dB), dtype: real, default: '12', hide: part}
- {id: signal_power, label: Signal Power, dtype: raw, default: None, hide: "${ 'part' if signal_power is None else 'none' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ sample_rate > 0 and seed >= 0 }
- ${ abs(carrier_offset) <= sample_rate / 2 }
- ${ abs(clock_offset_ppm) <= 10000 }
- ${ 0 <= jitter <= 0.25 / sample_rate }
- ${ 0 <= linewidth <= sample_rate }
- ${ abs(iq_gain_db) <= 20 and abs(iq_phase_deg) <= 45 }
- ${ adc_bits is None or 1 <= adc_bits <= 24 }
- "${ (dc_db, backoff_db, adc_bits) == (None, None, None) or (signal_power or 0) > 0  # these need a Signal Power }"

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.radio_impairments(
        ${sample_rate},
        tgp.Impairments(
            carrier_offset=${carrier_offset},
            clock_offset_ppm=${clock_offset_ppm},
            jitter=${jitter},
            linewidth=${linewidth},
            iq_gain_db=${iq_gain_db},
            iq_phase_deg=${iq_phase_deg},
            dc_db=${dc_db},
            backoff_db=${backoff_db},
            adc_bits=${adc_bits},
            adc_headroom_db=${adc_headroom_db},
            signal_power=${signal_power}),
        ${seed})
  callbacks:
  - >-
    set_impairments(tgp.Impairments(carrier_offset=${carrier_offset},
    clock_offset_ppm=${clock_offset_ppm}, jitter=${jitter}, linewidth=${linewidth},
    iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg}, dc_db=${dc_db},
    backoff_db=${backoff_db}, adc_bits=${adc_bits}, adc_headroom_db=${adc_headroom_db},
    signal_power=${signal_power}))

documentation: |-
  What a pair of real radios does to any signal. Each impairment may be a slider. To put a channel between the amplifier and the receiver, use the Doubly Dispersive Channel's Impairments.

  Input: samples.
  Output: samples, with each tag on the sample nearest its own.

  Carrier Offset: the received signal is this much higher in frequency.
  Clock Offset: the sender's sample clock is this much faster.
  Jitter: the RMS error of each sample's instant.
  Linewidth: phase noise, as the oscillators' full width at half power.
  IQ Gain, IQ Phase: the receiver's I branch against its Q branch.
  DC: the receiver's, over the Signal Power. None for none.
  Back-off: the amplifier's saturated power over the Signal Power. None for a linear one.
  ADC Bits: for each of I and Q. None for no quantisation.
  ADC Headroom: where I and Q clip, over the root of the Signal Power.
  Signal Power: the mean power per sample, which DC, Back-off and ADC Bits need. About 0.025 for the Packet Transmitter, and 0.23 for the Zak Modulator's default pulse.
  Seed: fixes jitter and phase noise.

file_format: 1

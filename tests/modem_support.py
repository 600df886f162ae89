"""Bursts for the tests, and a channel that owes nothing to the product's front end."""

import io
import signal
import sys
import warnings
from unittest import mock

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio import tgp
from gnuradio.tgp.cli.main import main
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter, file_id_of

from support import gaussian

WAVEFORM = tgp.Waveform()
RATE = WAVEFORM.sample_rate
BURST, PACKET = 11270, 145  # samples and bytes, in QPSK 1/2


def payload(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def sent(packets, *mode, waveform=WAVEFORM, seed=0, is_named=False, **options):
    """The data of so many full packets, and its samples. `tgp tx` names a file by its content."""
    transmitter = Transmitter(waveform, *mode, **options)
    data = payload(packets * transmitter.packet_bytes, seed)
    stream = io.BytesIO(data)
    bursts = transmitter.send(stream.read, file_id=file_id_of(stream) if is_named else None)
    return data, np.concatenate([burst.samples for burst in bursts])


def heard(samples, waveform=WAVEFORM, chunk=1 << 16):
    """With no flush, as in a flowgraph."""
    receiver = Receiver(waveform)
    chunks = (samples[i : i + chunk] for i in range(0, len(samples), chunk))
    return [burst for each in chunks for burst in receiver.process(each)]


def joined(bursts):
    return b"".join(burst.data or b"" for burst in bursts)


def on_air(samples, snr_db, max_doppler=815, offset=0.0, ppm=0.0, seed=0):
    noise = np.mean(np.abs(samples) ** 2) / 10 ** (snr_db / 10)
    samples = np.pad(samples, (0, 200))
    if ppm:
        fine = resample_poly(samples, 8, 1)
        times = 8 * (1 + ppm * 1e-6) * np.arange(len(samples) - 100)
        samples = np.interp(times, np.arange(len(fine)), fine)
    faded = tgp.Emulator(RATE, None, "veh-a", max_doppler, seed=seed).process(samples)[0]
    turned = faded * np.exp(2j * np.pi * offset / RATE * np.arange(len(faded)))
    return (turned + np.sqrt(noise) * gaussian(len(faded), seed)).astype(np.complex64)


def command(line, status, capfd):
    """Run `tgp` in this process, and give what it printed."""
    previous = signal.getsignal(signal.SIGTERM)
    with mock.patch.object(sys, "argv", ["tgp", *line.split()]), warnings.catch_warnings():
        with pytest.raises(SystemExit) as ended:
            main()
        signal.signal(signal.SIGTERM, previous)
    printed = capfd.readouterr()
    assert (ended.value.code or 0) == status, printed.err
    return printed

"""Plans, signals and channels for the tests of air format 2."""

import functools
import io

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.modem.format2.file_receiver import TrainFileReceiver
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of

from modem_support import payload
from support import gaussian

RATE = 1.92e6


@functools.cache
def narrow(pulse="gaussian-sinc", max_doppler=815, max_delay=2.6e-6):
    return tgp.Plan(690e3, max_delay, max_doppler, pulse=pulse, sample_rate=RATE)


def mode_with(plan, bits_per_hz):
    """The slowest mode with at least this net spectral efficiency."""
    return next(m.mode for m in plan.modes if m.net_rate >= bits_per_hz * plan.bandwidth)


def modulated(plan, data, mode, **options):
    """The samples, and the (number, start, length) of each frame."""
    pieces = list(FileTransmitter(parameters_of(plan), io.BytesIO(data), mode, **options))
    frames = [frame for piece in pieces for frame in piece.frames]
    return np.concatenate([piece.samples for piece in pieces]), frames


def sent_frames(plan, count, mode, seed=0, **options):
    """A file of `count` frames, its samples, and where the frames are."""
    data = payload(int((count - 0.5) * plan.modes[mode].frame_bytes), seed)
    return data, *modulated(plan, data, mode, **options)


def through(plan, samples, snr_db, offset=0.0, seed=0, **channel):
    """`snr_db` is in band. Without `channel` there is noise alone."""
    rate = plan.sample_rate
    noise = np.mean(np.abs(samples) ** 2) * rate / plan.bandwidth / 10 ** (snr_db / 10)
    emulator = tgp.Emulator(rate, seed=seed, bandwidth=0.84 * rate, **channel)
    faded = np.concatenate([emulator.process(samples)[0], emulator.flush()])
    turned = faded * np.exp(2j * np.pi * offset / rate * np.arange(len(faded)))
    return (turned + np.sqrt(noise) * gaussian(len(faded), seed)).astype(np.complex64)


def reports_of(plan, samples, chunk=1 << 16):
    """With no flush, as in a flowgraph."""
    receiver = TrainReceiver(parameters_of(plan))
    chunks = (samples[i : i + chunk] for i in range(0, len(samples), chunk))
    return [report for each in chunks for report in receiver.process(each)]


def delivered(reports):
    """The numbers of the frames that passed."""
    return [report.number for report in reports if report.error is None]


def received_file(plan, samples):
    """The output, with zeros in its gaps, and the receiver."""
    output = io.BytesIO()

    def write(position, data):
        output.seek(position)
        output.write(data)

    receiver = TrainFileReceiver(parameters_of(plan), write)
    receiver.process(samples)
    receiver.finish()
    return output.getvalue().ljust(receiver.ledger.end, b"\0"), receiver

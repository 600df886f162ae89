"""Frames with a pilot, for the tests of the stream stages and blocks."""

import functools

import numpy as np

from gnuradio import tgp

NARROW = tgp.Plan.load("narrow")
RATE = NARROW.sample_rate
VEH_A = {"profile": "veh-a", "max_doppler": 815}


@functools.cache
def narrow_format(pilot="strip", pulse="tgp"):
    plan = NARROW if pulse == "tgp" else tgp.Plan(690e3, 2.6e-6, 815, pulse=pulse, sample_rate=RATE)
    return plan.frame_format(pilot)


class PointPilot(tgp.Pilot):
    """The embedded pilot of the OTFS literature, whose guard leaves data in its delay bins."""

    def pattern(self, delay_bins, doppler_bins, guard):
        values = np.zeros((delay_bins, doppler_bins))
        is_data = np.ones(values.shape, bool)
        k, ell = delay_bins // 2, doppler_bins // 2
        values[k, ell] = 12
        is_data[k - guard : k + guard + 1, ell - 8 : ell + 9] = False
        return values, is_data


def symbols_for(frames, count, modulation="qpsk", seed=0):
    points = np.array(tgp.constellation(modulation), np.complex64)
    return np.random.default_rng(seed).choice(points, count * frames.data_symbols)


def samples_of(frames, symbols):
    return frames.waveform.modulate(frames.insert(symbols))


def symbol_error_rate(found, sent, modulation="qpsk"):
    points = np.array(tgp.constellation(modulation), np.complex64)
    return np.mean(points[np.abs(found[:, None] - points).argmin(axis=1)] != sent)


def noise_at(samples, snr_db):
    """The variance that is `snr_db` below the mean power per sample."""
    return float(np.mean(np.abs(samples) ** 2)) / 10 ** (snr_db / 10)

"""The signal, built from docs/air-format-2.md alone, and a recording that must stay readable."""

import hashlib
import io
import math
import zlib

import numpy as np
import pytest
from scipy.special import erf

from gnuradio import tgp
from gnuradio.tgp.coding.transport import TransportCode
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.format2.header import TrainHeader, frame_seed, tuning_of
from gnuradio.tgp.modem.format2.train_modulator import LEVEL, TrainModulator
from gnuradio.tgp.modem.plan import parameters_of
from gnuradio.tgp.modem.planning.named_plans import PURPOSES
from gnuradio.tgp.modem.planning.plan_file import to_document
from gnuradio.tgp.waveform.pulses import PULSES
from gnuradio.tgp.waveform.zak import zak

from format2_support import narrow
from modem_support import command, payload
from support import ROOT, error_db


def shake(key, count):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(key).digest(count // 8 + 1), "u1"))[:count]


def points(bits, per_symbol, shaping=0):
    signs = 1 - 2.0 * bits.reshape(-1, per_symbol)
    if per_symbol == 1:
        return signs[:, 0] * (1 + 1j) / math.sqrt(2)
    axes, depth = 1, per_symbol // 2
    for level in range(1, depth):
        axes = 2**level - signs[:, 2 * (depth - level) :][:, :2] * axes
    odd = np.arange(1, 2**depth, 2)

    def shaped(a):
        return a * (1 + shaping * (a / odd[-1]) ** 2)

    return shaped(signs[:, :2] * axes) @ [1, 1j] / math.sqrt(2 * np.mean(shaped(odd) ** 2))


def chirp(length):
    i = np.arange(length)
    return np.exp(1j * np.pi * i * (i + length % 2) / length)


def pulse_and_window(pulse, symbols):
    if pulse["pulse"] == "gaussian-sinc":
        c = np.pi / math.sqrt(pulse["a_doppler"])
        return (
            lambda x: np.sinc(x) * np.exp(-pulse["a"] * x**2),
            lambda n: (erf(c * (n / symbols + 0.5)) - erf(c * (n / symbols - 0.5))) / 2,
        )
    gamma, alpha, beta, span = (pulse[key] for key in ("gamma", "alpha", "beta", "span"))
    p, q = 2 * np.pi / (gamma * (span * symbols) ** 2), np.pi * span**2 / (2 * gamma)
    total = p + q * beta**2 / 4
    m = (p + q * beta * (beta - 2) / 4) / total
    rate = -p * q / total + 1j * np.pi * alpha * (m - 1) ** 2 / (span * symbols) ** 2
    return lambda x: np.exp(-total * m**2 * x**2), lambda n: np.exp(rate * n**2)


def train(grid, window, pitch, coded_frames):
    """The symbols, and the mean power of a long train."""
    m, n, guard, bins = (grid[k] for k in ("delay_bins", "doppler_bins", "guard", "pilot_bins"))
    strip, pilot = 2 * guard + bins, math.sqrt(grid["pilot_energy"] / bins) * chirp(bins)
    weights = window(np.arange(-3.0 * m * n, 3 * m * n)).reshape(-1, m) + 0j
    energies = (np.abs(weights) ** 2).sum(axis=1)
    h = next(
        h for h in range(3 * n) if energies[3 * n - h : 3 * n + h].sum() >= 0.9995 * energies.sum()
    )
    weights = weights[3 * n - h : 3 * n + h]
    weights[:, guard : guard + bins] = weights[:, guard, None]
    rows, count = (
        np.zeros(((len(coded_frames) - 1) * pitch + 2 * h + 1, m), complex),
        n * (m - strip),
    )
    stride = next(k for k in range(round(0.381966 * count), count) if math.gcd(k, count) == 1)
    for index, symbols in enumerate(coded_frames):
        placed, x = np.zeros(count, complex), np.zeros((n, m), complex)
        placed[np.arange(count) * stride % count] = symbols
        x[:, strip:] = np.fft.ifft(placed.reshape(n, -1), axis=0, norm="ortho")
        x[:, guard : guard + bins] = np.outer(chirp(n), pilot)
        rows[index * pitch :][: 2 * h] += x[np.arange(-h, h) % n] * weights
    rows[-1, guard : guard + bins] = pilot
    powers = np.abs(weights) ** 2
    energy = powers[:, strip:].sum() + grid["pilot_energy"] * powers[:, guard].sum()
    return rows.ravel()[: rows.size - m + strip], energy / (pitch * m)


def coded(grid, data, seed, bits_per_symbol, code_rate, shaping=0, **_):
    count = grid["doppler_bins"] * (grid["delay_bins"] - 2 * grid["guard"] - grid["pilot_bins"])
    code_rate = code_rate or 22 * 8 / (2 * count)
    bits = TransportCode(count, bits_per_symbol, code_rate).encode(data, seed)
    return points(bits ^ shake(b"gr-tgp 2 data", len(bits)), bits_per_symbol, shaping)


@pytest.mark.parametrize(("pulse", "mode"), [("tgp", 1), ("tgp", 17), ("gaussian-sinc", 22)])
def test_the_signal_is_what_the_manual_says(pulse, mode):
    parameters = parameters_of(tgp.Plan(690e3, 12e-6, 815, pulse=pulse, sample_rate=1.92e6))
    plan, size = to_document(parameters), AirInterface(parameters).payload_bytes(mode)
    data = payload(size + 9)
    transmitter = FileTransmitter(parameters, io.BytesIO(data), mode)
    samples = np.concatenate([piece.samples for piece in transmitter])

    name = hashlib.sha256(data).digest()
    sender, offset = int.from_bytes(name[:3], "big"), size - 4
    leb = bytes([offset]) if offset < 128 else bytes([offset & 127 | 128, offset >> 7])
    payloads = [
        b"\x80" + name[3:6] + data[:offset],
        b"\xb8" + name[3:6] + leb + zlib.crc32(data).to_bytes(4, "big") + b"\x0d" + data[offset:],
    ]
    grid, shape = plan["frame"], plan["pulse"]
    g, window = pulse_and_window(shape, grid["delay_bins"] * grid["doppler_bins"])
    seeds = [(256 * sender ^ 65537 * number) % 2**32 for number in (0, 1)]
    frames = [
        coded(grid, *each, **plan["modes"][mode]) for each in zip(payloads, seeds, strict=True)
    ]
    body, power = train(grid, window, plan["pitch"], frames)

    tuning = [0, 0, 0]
    if pulse == "tgp":
        tuning = [round(100 * shape[k]) + 4096 * (k != "gamma") for k in ("gamma", "alpha", "beta")]
    fields = zip(
        [2, sender, 0, 2, mode, 0, 0, *tuning, 0],
        [4, 24, 16, 6, 5, 6, 5, 12, 13, 13, 40],
        strict=True,
    )
    header = int("".join(f"{value:0{bits}b}" for value, bits in fields), 2).to_bytes(18, "big")
    small = plan["header"]
    half = small["delay_bins"] * small["doppler_bins"] / 2
    symbols = coded(small, header, 0x74677032, 2, None)
    header, _ = train(small, lambda n: 1.0 * ((-half <= n) & (n < half)), 1, [symbols])
    prime = plan["preamble_repeats"] - 1
    squares = {i * i % prime for i in range(1, prime)}
    signs = np.cumprod(
        [1] + [1 if (i + prime // 4) % prime in squares else -1 for i in range(prime)]
    )
    preamble = np.outer(signs, points(shake(b"gr-tgp 2 preamble", 2 * plan["preamble_period"]), 2))
    u = np.concatenate([math.sqrt(2 * power) * np.append(preamble, header), body])

    lead = TrainModulator(AirInterface(parameters), 1).lead
    times = (np.arange(len(samples)) - lead) * grid["delay_bins"] / plan["row_samples"]
    near = np.floor(times).astype(int)[:, None] + np.arange(-24, 25)
    expected = (np.pad(u, 600)[near + 600] * g(times[:, None] - near)).sum(axis=1)
    expected /= math.sqrt(np.sum(g(np.arange(-24, 24, 0.01)) ** 2) * 0.01)
    assert error_db(samples / LEVEL, expected) < -60


@pytest.mark.parametrize("pulse", PULSES)
def test_a_frame_is_the_zak_otfs_frame_of_the_plans_waveform(pulse):
    plan = narrow(pulse)
    parameters, waveform = parameters_of(plan), plan.waveform
    air, grid = AirInterface(parameters), parameters.frame
    modulator, layout = TrainModulator(air, 1), air.planned.layout
    pieces = [
        *modulator.train(TrainHeader(tuning=tuning_of(parameters.pulse), mode=7, frames=1), [b"x"]),
        modulator.end(),
    ]

    symbols = air.coder(7).encode(b"x", frame_seed(0, 0)).reshape(grid.doppler_bins, -1)
    pilots = layout.pilot_rows(chirp(grid.doppler_bins).astype("F"))
    whole = zak(pilots.ravel(), grid.delay_bins).reshape(grid.doppler_bins, -1)
    whole[:, grid.strip :] = symbols
    alone = waveform.modulate(whole.ravel())
    centre = (
        modulator.lead + (air.head_symbols + layout.window.size / 2) * parameters.samples_per_symbol
    )
    size = 1 << 16
    turns = np.fft.fftfreq(size) * (centre - waveform.frame_samples // 2)
    moved = np.fft.ifft(np.fft.fft(alone, size) * np.exp(-2j * np.pi * turns))
    # Away from the head and the closing strip.
    kept = round(centre) + np.arange(-4000, 4000)
    sent, moved = np.concatenate(pieces)[kept], moved[kept]
    assert error_db(sent, moved * np.vdot(moved, sent) / np.vdot(moved, moved)) < -40


def test_the_stored_recording_is_still_read(tmp_path, capfd):
    command(f"rx {ROOT}/tests/vectors/air_version_2.sigmf {tmp_path}/out", 0, capfd)
    assert (tmp_path / "out").read_bytes() == bytes(range(256)) * 5


def test_the_built_in_plans_never_change():
    checksums = {
        name: to_document(parameters_of(tgp.Plan.load(name)))["checksum"] for name in PURPOSES
    }
    assert checksums == {
        "narrow": 3629303784,
        "5mhz": 3648603821,
        "20mhz": 3738469891,
        "rail": 2251297670,
        "leo": 2398320937,
        "hf": 2574072193,
        "underwater": 912556183,
    }

"""Measures the SNR that each mode needs, and writes the planner's table.

    python benchmarks/mode_snrs.py [PULSE ...]

The SNR is in band, for 90% of frames through the real modem with noise alone, on a plan for 690 kHz
and Veh-A at 815 Hz.
"""

import dataclasses
import json
import sys

from gnuradio import tgp
from gnuradio.tgp.modem.format2.parameters import ModeParameters
from gnuradio.tgp.modem.plan import parameters_of, plan_with
from gnuradio.tgp.modem.planning.modes import CODINGS, SNR_TABLE
from gnuradio.tgp.modem.planning.pulse_choices import PULSE_CHOICES
from gnuradio.tgp.simulation.modem_trial import ModemTrial

FRAMES, DRAWS, DELIVERED = 10, 3, 0.9
HIGHEST_SNR_DB = 40


def delivers(plan, mode, snr_db):
    def channel(noise_power, seed):
        return tgp.Emulator(plan.sample_rate, noise_power=noise_power, seed=seed)

    trial, lost = ModemTrial(plan, channel, snr_db, FRAMES), 0
    for seed in range(DRAWS):
        lost += FRAMES - trial.deliver(mode, seed).bits / (8 * plan.modes[mode].frame_bytes)
        if lost > (1 - DELIVERED) * FRAMES * DRAWS + 1e-9:
            return False
    return True


def mode_snrs(pulse):
    designed = parameters_of(tgp.Plan(690e3, 2.6e-6, 815, pulse=pulse))
    modes = tuple(ModeParameters(*coding, 0) for coding in CODINGS)
    plan, snrs = plan_with(dataclasses.replace(designed, modes=modes)), []
    for mode in range(len(modes)):
        low = snrs[-1] if snrs else -9.0
        while not delivers(plan, mode, low + 1.6):
            if (low := low + 1.6) > HIGHEST_SNR_DB:
                return snrs
        for step in (0.8, 0.4, 0.2, 0.1):
            low += 0 if delivers(plan, mode, low + step) else step
        snrs.append(round(low + 0.1, 1))
    return snrs


if __name__ == "__main__":
    for pulse in sys.argv[1:] or PULSE_CHOICES:
        snrs = mode_snrs(pulse)
        print(pulse, snrs, flush=True)
        table = json.loads(SNR_TABLE.read_text()) | {pulse: snrs}
        lines = ",\n".join(f' "{name}": {json.dumps(each)}' for name, each in table.items())
        SNR_TABLE.write_text(f"{{\n{lines}\n}}\n")

"""The plans that have a name. Each is a file, so that it stays the same in later releases."""

from pathlib import Path

FOLDER = Path(__file__).with_name("plans")
#: What each is for. `tgp plan` with its bandwidth, spreads and sample rate made its file.
PURPOSES = {
    "narrow": "road vehicles, in 690 kHz",
    "5mhz": "road vehicles, in a 5 MHz channel",
    "20mhz": "road vehicles, in a 20 MHz channel",
    "rail": "high-speed rail, in a 5 MHz channel",
    "leo": "a satellite in low Earth orbit",
    "hf": "an HF voice channel",
    "underwater": "underwater sound",
}


def built_in_path(name: object) -> Path | None:
    is_built_in = isinstance(name, str) and name.lower() in PURPOSES
    return FOLDER / f"{str(name).lower()}.json" if is_built_in else None

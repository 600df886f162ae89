"""`python -m gnuradio.tgp` is the `tgp` command."""

from gnuradio.tgp.cli.main import main

if __name__ == "__main__":
    main()

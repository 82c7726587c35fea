"""Lets `python -m mortgage_risk` stand for `mortgage-risk`."""

from mortgage_risk.cli import main

if __name__ == "__main__":
    main(prog_name="mortgage-risk")

"""The command line: it parses arguments and calls the package's public functions."""


def main() -> None:
    from ocp.cli.app import main as start

    start()

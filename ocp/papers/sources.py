"""What the papers print, and the bundled files that state their problems."""

from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML

import ocp
from ocp.core.scenario import Scenario
from ocp.files import catalogue

PRINTED = Path(__file__).with_name("printed")


@cache
def printed(paper: str) -> Any:
    """A paper's figures. They stay text, since 25121.0 says more than 25121 does."""
    return YAML(typ="base", pure=True).load(PRINTED / f"{paper}.yaml")


def printed_table(name: str) -> pd.DataFrame:
    return pd.read_csv(PRINTED / f"{name}.csv", dtype=str)


def last_place(figure: str) -> float:
    """One unit of the last printed digit: 0.1 for 25121.0, and 1,000 for 22e3."""
    return float(10.0 ** int(Decimal(figure).as_tuple().exponent))


def rounding(figure: str) -> float:
    return last_place(figure) / 2


def bundled(name: str, **changes: Any) -> Scenario:
    """Found by its path, so that a user's file of the same name is never taken for it."""
    return ocp.load(catalogue.bundled("scenario")[name], **changes)

"""Attributes come out of a snapshot as they went in."""

import numpy as np
import pandas as pd
import pytest

from rivernet.network.records import Records

VALUES = {
    "float": [0.5, -2.0, float("inf")],
    "int": [1, -7, 2**53 + 1],
    "huge": [1, 2**70],
    "mixed": [1, 2.5],
    "flag": [True, False],
    "text": ["weir", ""],
    "blank": [None, 3.0],
    "pair": [(1, 2), [3, 4]],
    "numpy": [np.float32(0.25), np.float32(1)],
}


@pytest.mark.parametrize("filled", [0, 0.4, 1])
def test_rows_columns_and_tables_equal_the_dicts(filled):
    rng = np.random.default_rng(1)
    given = [
        {k: v[rng.integers(len(v))] for k, v in VALUES.items() if rng.random() < filled}
        for _ in range(30)
    ]
    sites = np.r_[-1, rng.integers(30, size=40)] if filled < 1 else rng.integers(30, size=40)
    records, wanted = Records(given).taken(sites), [[*given, {}][at] for at in sites]

    def typed(rows):
        return [{name: (type(value), value) for name, value in row.items()} for row in rows]

    assert typed(records) == typed(records[at] for at in range(len(sites))) == typed(wanted)
    for name in VALUES:
        assert records.column(name) == [row.get(name) for row in wanted]
    pd.testing.assert_frame_equal(
        records.table(), pd.DataFrame(wanted), check_column_type=False, check_like=True
    )

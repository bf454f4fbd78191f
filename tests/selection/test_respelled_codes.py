"""Station tables whose codes a spreadsheet or pandas has changed."""

import pandas as pd
import pytest

from tests.support import instruments
from tests.support.instruments import coherent_estimate


def renamed(recorded, listed):
    stream, stations = instruments.ground_velocity()
    for trace, name in zip(stream, recorded, strict=True):
        trace.stats.station = name
    rows = [(name, s.latitude, s.longitude) for name, s in zip(listed, stations[0], strict=True)]
    return stream, pd.DataFrame(rows, columns=["station", "latitude", "longitude"])


@pytest.mark.parametrize(
    ("recorded", "listed"),
    [("00{}", "{}"), ("10{}", "10{}.0"), ("A{}", "XX_A{}"), ("0{}", "xx_{}"), ("{}E2", "{}00")],
)
def test_a_unique_match_is_used(recorded, listed):
    coherent_estimate(
        *renamed(*([form.format(n) for n in range(1, 7)] for form in (recorded, listed)))
    )


def test_an_ambiguous_match_or_another_network_is_not():
    recorded = ["01", "001", "03", "04", "05", "06"]
    result = coherent_estimate(*renamed(recorded, ["1", "2", "3", "4", "5", "6"]), sensors=4)
    assert set(result.channels.dropped) == {"XX.01..SHZ", "XX.001..SHZ"}
    listed = ["YY_A", "XX_B", "XX_C", "XX_D", "XX_E", "XX_F"]
    assert set(coherent_estimate(*renamed("ABCDEF", listed), 5).channels.dropped) == {"XX.A..SHZ"}


def test_station_codes_that_became_floats():
    coherent_estimate(*renamed([f"0{n}" for n in range(6)], [f"{n}.0" for n in range(6)]))


def test_location_codes_that_became_floats(tmp_path):
    stream, table = renamed(["ARR"] * 6, ["ARR"] * 6)
    for number, trace in enumerate(stream[1:], 1):
        trace.stats.location = f"0{number}"
    table.assign(location=[None, 1, 2, 3, 4, 5]).to_csv(tmp_path / "s.csv", index=False)
    coherent_estimate(stream, tmp_path / "s.csv")

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisdoa
from seisdoa import plots


@pytest.fixture(scope="module")
def subjects(petrinja):
    stream, stations, event = petrinja
    result = seisdoa.estimate(stream, stations, event=event)
    survey = seisdoa.survey(stream, stations, events=event)
    return {
        **dict.fromkeys(("map", "layout", "traces", "spectrum", "slowness"), result),
        **dict.fromkeys(("survey_map", "mislocation"), survey),
        **dict.fromkeys(("scan", "bands"), seisdoa.scan(stream, stations, window=8, method="cbf")),
        "response": seisdoa.describe_array(stations),
    }


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", sorted({name[5:] for name in plots.__all__} - {"overview"}))
def test_every_plot_works_alone_and_on_given_axes(subjects, name):
    draw = getattr(plots, f"plot_{name}")
    figure, (_, given) = plt.subplots(1, 2)
    alone, placed = (np.ravel(draw(subjects[name], ax=ax))[0] for ax in (None, given))
    figure.canvas.draw()
    assert placed.figure is figure and alone.figure is not figure
    assert placed.get_position().x0 > 0.4
    assert ("synthetic" in placed.get_title()) == (name != "response")
    if placed.name == "polar":
        centre, north, east = placed.transData.transform([(0, 0), (0, 0.05), (np.pi / 2, 0.05)])
        assert north[1] > centre[1] + 1 and east[0] > centre[0] + 1


def test_the_map_and_spectrum_point_where_the_result_does(subjects):
    result = subjects["map"]
    lines = {line.get_label().split(",")[0]: line for line in plots.plot_map(result).lines}
    assert np.degrees(np.arctan2(*lines["Estimate"].get_xydata()[1])) == pytest.approx(
        result.arrivals[0].back_azimuth_deg
    )
    event = lines["Event"]
    expected = event.axes.projection.transform_point(
        16.2573, 45.4244, event.axes.projection.as_geodetic()
    )
    np.testing.assert_allclose(event.get_xydata()[0], expected, atol=100)
    spectrum, catalogue = result.plot(ax=plt.figure().add_subplot()).lines
    assert spectrum.get_xdata()[spectrum.get_ydata().argmax()] == pytest.approx(152, abs=4)
    assert catalogue.get_linestyle() == "--"

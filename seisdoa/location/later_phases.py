"""The later phases of a distant earthquake, which one array can mistake for a nearby event."""

from collections.abc import Iterable, Iterator

import numpy as np

from seisdoa.common.times import format_time
from seisdoa.location.hypocentre import Hypocentre
from seisdoa.location.network import Network
from seisdoa.location.odds import is_from_same_side

MIN_TELESEISMIC_KM = 2000  # Beyond this distance, the first P wave no longer follows the Moho.
# Reflected and scattered phases stray from the first P wave with this standard deviation.
_BEARING_SCATTER_DEG = 10


class LaterPhases:
    """The time after each teleseismic P wave in which its array records the later phases.

    It is taken to be as long as the P wave has travelled, which includes the S wave.
    """

    def __init__(self, network: Network, events: Iterable[Hypocentre]) -> None:
        self.network, self.durations_s = network, np.zeros(len(network.picks))
        for event in events:
            pairs = event.pairs
            is_p = network.tables.column("kind")[pairs.phase] == "P"
            is_distant = pairs.distance_km > MIN_TELESEISMIC_KM
            self.durations_s[event.picks] = pairs.travel_time_s * (is_p & is_distant)

    def warnings_for(self, event: Hypocentre) -> Iterator[str]:
        """Warn if an event rests on one array's picks from that time, and from the same side.

        An event with a single pick has a warning of its own.
        """
        network, first = self.network, int(event.picks.min())
        if len(event.picks) == 1 or len(np.unique(event.pairs.station)) > 1:
            return
        nearby = network.picks_near(network.onset[first])
        delays_s = network.onset[first] - network.onset[nearby]
        is_cause = (delays_s > 0) & (delays_s < self.durations_s[nearby])
        is_cause &= is_from_same_side(network, nearby, first, _BEARING_SCATTER_DEG)
        if is_cause.any():
            cause = network.picks[nearby[is_cause.argmax()]]
            yield (
                "It may not be real. Its picks could be later phases of the distant earthquake "
                f"whose P wave reached the array at {format_time(round(cause.onset))}."
            )

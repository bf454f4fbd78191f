"""Every method's accuracy on synthetic records in white noise."""

from threadpoolctl import threadpool_limits

from seisdoa.options import METHODS
from tests.support.accuracy import (
    SLOWNESS_S_KM,
    against_bound,
    appendix,
    coverage,
    pipeline_false_alarms,
)


def main(trials=500):
    print("| Method | All three, no others | Time a trial | False alarms on noise |")
    for method in METHODS:
        (rate, spent_s), (quiet, _) = appendix(method, trials), appendix(method, trials, 0)
        print(f"| {method} | {rate:.1%} | {1000 * spent_s:.0f} ms | {1 - quiet:.1%} |", flush=True)
    print("\n| Separation | SNR | Error over bound | Power error | Right count | Trials |")
    for separation, snr_db in (
        *((None, snr_db) for snr_db in (10, 20, 30)),
        *((60, 10), (40, 20), (30, 20), (20, 30), (12, 40)),
    ):
        ratio, power, right, used = against_bound(trials, snr_db, separation)
        print(
            f"| {separation} | {snr_db} dB | {ratio:.2f} | {power:.1%} | {right:.1%} | {used} |",
            flush=True,
        )
    print("\n| Options | Noise | Interval holds | RMS error | Trials |")
    settings = ({"band": (0.5, 4)}, {"frequency": 1}, {"frequency": 1, "slowness": SLOWNESS_S_KM})
    for options, noise in zip((*settings, settings[0]), (0.05, 0.2, 0.2, 1.0), strict=True):
        share, error, used = coverage(trials, noise, **options)
        print(f"| {options} | {noise} | {share:.1%} | {error:.2f} | {used} |", flush=True)
    print("\n| Options | Arrivals on noise | Channels lost on noise |")
    for options in settings[:2]:
        alarms, losses = pipeline_false_alarms(trials, **options)
        print(f"| {options} | {alarms:.1%} | {losses:.1%} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

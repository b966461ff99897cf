"""CPU time of the vibration meter against its own calls to scipy's filters."""

import itertools

import numpy as np
from scipy import signal

from drivers.readings import SECOND_NS, Samples
from drivers.vibration import AXES, FULL_BAND_HZ, Sensor
from monitor.signal.curves import Curve
from monitor.signal.velocity import Correction, Resampler
from monitor.signal.vibration_meter import VibrationMeter
from tests.bench.figures import Figure, cpu_seconds

RATE_HZ = 2048
SECONDS = 30
SENSOR = Sensor(AXES, (1.0, 1.0, 1.0), 250.0, FULL_BAND_HZ, natural_hz=4.5, damping=0.6)
DRYWALL = Curve(((1, 4.788), (3.979, 19.05), (14.92, 19.05), (39.79, 50.8), (100, 50.8)))


def meter(samples, blocks_per_s=1):
    """The shipped path, with one curve and the recording of events, on a stream that goes on and on."""
    vibration_meter = VibrationMeter(SENSOR, RATE_HZ, [DRYWALL])
    blocks = np.array_split(samples, SECONDS * blocks_per_s)
    ends = itertools.accumulate(itertools.cycle(map(len, blocks)), initial=0)
    times_ns = itertools.pairwise(frame * SECOND_NS // RATE_HZ for frame in ends)

    def job():
        for block, (start_ns, end_ns) in zip(blocks, times_ns, strict=False):
            vibration_meter.feed(Samples(start_ns, end_ns, RATE_HZ, block))
            vibration_meter.take_events()

    return job


def bare_filters(samples):
    """The meter's own upfirdn and sosfilt call for each second, all axes at once, and nothing else."""
    resampler = Resampler(RATE_HZ)
    sections = Correction(SENSOR, RATE_HZ * resampler.up).sections
    seconds = [np.ascontiguousarray(second.T) for second in np.split(samples, SECONDS)]

    def job():
        state = np.zeros((len(sections), len(AXES), 2))
        for second in seconds:
            _, state = signal.sosfilt(
                sections, signal.upfirdn(resampler.kernel, second, resampler.up), zi=state
            )

    return job


def run():
    # White noise is the hard case for a curve: it has a thousand half-waves a second on each axis.
    quiet = 0.01 * np.random.default_rng(1).standard_normal((SECONDS * RATE_HZ, len(AXES)))
    since_blow_s = np.arange(len(quiet)) / RATE_HZ % 1.5
    piling = quiet + np.outer(np.exp(-since_blow_s / 0.15) * np.sin(2 * np.pi * 22 * since_blow_s), (3, 8, 5))

    bare, still, driven, live = cpu_seconds(
        bare_filters(piling), meter(quiet), meter(piling), meter(piling, blocks_per_s=5), rounds=25
    )
    yield Figure("vibration: pile driving, 1 s blocks / the bare filter calls", driven / bare, at_most=3)
    yield Figure("vibration: quiet ground, 1 s blocks / the bare filter calls", still / bare, at_most=3)
    yield Figure("vibration: pile driving, 200 ms blocks / the same bare calls", live / bare)
    yield Figure("vibration: pile driving, 200 ms blocks, share of one core", 100 * live / SECONDS, "%")

"""CPU time of the sound level meter against the least that scipy could be asked to do."""

import itertools

import numpy as np
from scipy import signal

from drivers.readings import SECOND_NS, Samples
from monitor.signal.sound_meter import SoundMeter
from monitor.signal.weighting import a_after_c, c_weighting
from tests.bench.figures import Figure, cpu_seconds

RATE_HZ = 48000
SECONDS = 10
ROUNDS = 25


def meter(seconds, bands=False, blocks_per_s=1):
    """The shipped path on a stream that goes on from round to round, as a microphone's does."""
    sound_meter = SoundMeter(RATE_HZ, 120.0, bands)
    blocks = seconds.astype(np.float32).reshape(SECONDS * blocks_per_s, -1, 1)
    block_ns = SECOND_NS // blocks_per_s
    clock = itertools.count(0, block_ns)

    def job():
        for block, start_ns in zip(blocks, clock, strict=False):
            sound_meter.feed(Samples(start_ns, start_ns + block_ns, RATE_HZ, block))

    return job


def bare_filters(seconds):
    """The meter's own two sosfilt calls a second, on samples that need no conversion, and nothing else."""
    c_sections, a_sections = c_weighting(RATE_HZ), a_after_c(RATE_HZ)

    def job():
        c_state, a_state = np.zeros((len(c_sections), 2)), np.zeros((len(a_sections), 2))
        for second in seconds:
            c_weighted, c_state = signal.sosfilt(c_sections, second, zi=c_state)
            _, a_state = signal.sosfilt(a_sections, c_weighted, zi=a_state)

    return job


def plain_bank(seconds):
    """31 band filters of the same order at the full rate, and their mean squares. No broadband levels."""
    edges = np.array([10**-0.05, 10**0.05])
    bank = [
        signal.butter(4, 1000 * 10 ** (n / 10) * edges, "bandpass", fs=RATE_HZ, output="sos")
        for n in range(-17, 14)
    ]

    def job():
        states = np.zeros((len(bank), 4, 2))
        for second in seconds:
            for band, sections in enumerate(bank):
                filtered, states[band] = signal.sosfilt(sections, second, zi=states[band])
                np.mean(filtered**2)

    return job


def run():
    noise = 0.05 * np.random.default_rng(1).standard_normal((SECONDS, RATE_HZ))
    gated = noise * (np.arange(RATE_HZ) < RATE_HZ // 10)

    bare, broadband, live = cpu_seconds(
        bare_filters(noise), meter(noise), meter(noise, blocks_per_s=2), rounds=4 * ROUNDS
    )
    yield Figure("sound: broadband levels / the bare sosfilt calls", broadband / bare, at_most=1.3)
    yield Figure("sound: the same, fed in the microphone's 500 ms blocks", live / bare)
    yield Figure("sound: broadband levels, share of one core", 100 * broadband / SECONDS, "%")

    plain, bands, silence = cpu_seconds(
        plain_bank(noise), meter(noise, bands=True), meter(gated, bands=True), rounds=ROUNDS
    )
    yield Figure("sound: broadband and third octaves / a plain full-rate bank", bands / plain, at_most=0.5)
    yield Figure("sound: broadband and third octaves, share of one core", 100 * bands / SECONDS, "%")
    yield Figure("sound: bursts in digital silence / steady noise", silence / bands, at_most=1.3)

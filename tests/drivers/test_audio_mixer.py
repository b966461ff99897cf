"""The listing is written after the form of `amixer scontents`. It is no capture from a real card."""

from drivers.audio_mixer import alsa_gain

CONTROLS = """Simple mixer control 'Speaker',0
  Capabilities: pvolume pswitch
  Mono: Playback 20 [54%] [-17.00dB] [on]
Simple mixer control 'Mic',0
  Capabilities: pvolume cvolume cswitch
  Capture channels: Mono
  Limits: Playback 0 - 31 Capture 0 - 35
  Mono: Playback 0 [0%] [-23.00dB] [off] Capture 20 [57%] [8.00dB] [on]
Simple mixer control 'Auto Gain Control',0
  Capabilities: pswitch
  Mono: Playback [off]
"""


def test_only_what_bears_on_capture_is_the_gain():
    assert alsa_gain(CONTROLS) == "'Mic',0 20 [57%] [8.00dB] [on], 'Auto Gain Control',0 Playback [off]"
    assert alsa_gain(CONTROLS.replace("20 [54%]", "0 [0%]")) == alsa_gain(CONTROLS)

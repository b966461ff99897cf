"""Readers for the files that users bring.

    logs              noise logs, by way of noise/
    vibration_files   seismograph files, by way of instantel, miniseed and waveform_csv
    recording         WAV and FLAC
    weather           wind and rain
    sheets            lists of receptors and equipment

They share tables/ (bytes to cells), times/ (cells to UTC), file_errors and findings.
"""

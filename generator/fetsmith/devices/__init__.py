"""Devices: a model with a name and values, and the files that hold them."""

from fetsmith.devices.device import Device
from fetsmith.devices.reading import DeviceLike, as_device, load
from fetsmith.devices.record import FitRecord
from fetsmith.devices.values import Corner
from fetsmith.devices.writing import device_text, starter_text

__all__ = ["Corner", "Device", "DeviceLike", "FitRecord", "as_device", "device_text", "load", "starter_text"]

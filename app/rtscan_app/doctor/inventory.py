"""What is attached to this computer."""

from collections.abc import Iterator

from rtscan.errors import RtscanError
from rtscan_app.doctor.finding import Finding
from rtscan_drivers.amplifiers.ni import list_cards
from rtscan_drivers.amplifiers.soundcard import list_inputs
from rtscan_drivers.lsl import list_streams
from rtscan_drivers.steppers.link import list_ports


def take_inventory() -> Iterator[Finding]:
    for check, listing, remedy in (
        ("serial port", list_ports, "For a motor, plug its controller in and install its USB driver."),
        ("LSL stream", list_streams, "For LSL, start the stream's software and let it through the firewall."),
        ("NI card", list_cards, "For an NI card, see that NI MAX shows it."),
        ("sound input", list_inputs, "For a sound card, plug it in and allow programs to record."),
    ):
        try:
            names = listing()
        except RtscanError as error:
            yield Finding(check, "note", "not searched for", str(error))
            continue
        yield from (Finding(check, "ok", name) for name in names)
        if not names:
            yield Finding(check, "note", "none found", remedy)

"""The MQTT node: a subscriber like any other that republishes summaries. It takes no commands."""

import asyncio
import contextlib
import os
import ssl
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from rtscan.errors import RtscanError
from rtscan.model import Unit
from rtscan_nodes.bus import Bus
from rtscan_nodes.client import AsyncClient, ConnectionLost
from rtscan_nodes.internal import Launch, local_address
from rtscan_nodes.messages import Alarm, Result, Snapshot, Units
from rtscan_nodes.node import Node
from rtscan_nodes.picture import Picture
from rtscan_nodes.plan import LivePlan
from rtscan_nodes.rig import MqttSettings

if TYPE_CHECKING:
    import aiomqtt

_INTERVAL_S = 0.1
_RETRY_S = 1.0
_TIMEOUT_S = 5.0
_LAST_WORDS_S = 1.5
_FIELDS = {
    "state": ("state", "outcome", "recording"),
    "progress": ("windows", "analysed", "depth_mm", "time_left_s", "latency_ms", "lost_samples"),
}


def make_node(launch: Launch, bus: Bus) -> Node:
    return MqttNode(launch, bus)


def summaries(picture: Picture) -> dict[str, object]:
    """Everything but the units. Notes and file names, which may name a person, are left out."""
    status = picture.status
    state, progress = ({name: getattr(status, name) for name in names} for names in _FIELDS.values())
    progress["positions"] = picture.setup.positions if picture.setup else None
    if status.time_left_s is not None:
        progress["time_left_s"] = round(status.time_left_s)
    return {"state": state, "progress": progress, "alarms": status.alarms}


def unit_summary(unit: Unit, depth_mm: list[float]) -> dict[str, object]:
    return {
        "id": unit.id,
        "positions": len(unit.traces),
        "from_mm": depth_mm[unit.traces[0].position],
        "to_mm": depth_mm[unit.traces[-1].position],
        "amplitude_mv": float(np.ptp(unit.waveforms, axis=1).max()),
        "firings": len(unit.firings),
        "confidence": unit.confidence,
    }


def _options(settings: MqttSettings) -> dict[str, Any]:
    try:
        import aiomqtt
    except ImportError as error:
        raise RtscanError(
            "[mqtt] needs the package aiomqtt; install it with `pip install aiomqtt`."
        ) from error
    password = os.environ.get(settings.password_env) if settings.password_env else None
    if settings.password_env and password is None:
        raise RtscanError(
            f"The MQTT password is not set; put it in the environment variable {settings.password_env}."
        )
    try:
        tls = ssl.create_default_context(cafile=settings.ca_file) if settings.tls else None
    except OSError as error:
        raise RtscanError(
            f"Cannot use mqtt.ca_file {settings.ca_file} ({error}); give a PEM certificate."
        ) from error
    return {
        "hostname": settings.host,
        "port": settings.port or (8883 if settings.tls else 1883),
        "username": settings.username,
        "password": password,
        "tls_context": tls,
        "will": aiomqtt.Will(f"{settings.topic}/online", b"false", qos=1, retain=True),
        "keepalive": 10,
        "timeout": _TIMEOUT_S,
    }


class MqttNode(Node):
    def __init__(self, launch: Launch, bus: Bus) -> None:
        super().__init__(launch, bus)
        assert isinstance(self.plan, LivePlan) and self.plan.rig.mqtt
        self._settings = self.plan.rig.mqtt
        self._units_changed = False
        self._relay: asyncio.Task[None] | None = None

    async def work(self) -> None:
        options = _options(self._settings)
        self.become_ready()
        await self.changes.until(lambda: self.roster.public)
        self._relay = asyncio.create_task(self._run(local_address(self.roster.public or ""), options))
        await asyncio.shield(self._relay)  # it outlives `work`, to publish how the run ended

    async def close(self) -> None:
        if self._relay and not self.report.warning:
            await asyncio.wait([self._relay], timeout=_LAST_WORDS_S)

    async def _run(self, address: str, options: dict[str, Any]) -> None:
        import aiomqtt

        with AsyncClient(address, keys=self.plan.network.keys) as client:
            follower = asyncio.create_task(self._follow(client))
            while not follower.done():
                try:
                    async with aiomqtt.Client(**options) as broker:
                        self.report.warning = None
                        await self._publish(broker, client.picture, follower)
                except aiomqtt.MqttError as error:
                    what = f"The MQTT broker at {self._settings.host} cannot be used ({error})."
                    self.report.warning = Alarm("mqtt", what, "The scan goes on, and rtscan keeps trying.")
                    await asyncio.sleep(_RETRY_S)
            follower.result()

    async def _follow(self, client: AsyncClient) -> None:
        while True:
            with contextlib.suppress(ConnectionLost):
                async for message in client:
                    self._units_changed |= isinstance(message, Snapshot | Units | Result)
                return

    async def _publish(
        self, broker: "aiomqtt.Client", picture: Picture, follower: asyncio.Task[None]
    ) -> None:
        """Only the newest of each topic goes out, so a slow broker builds no backlog."""
        sent: dict[str, bytes] = {}
        self._units_changed = True
        while True:
            over, news = follower.done(), summaries(picture)
            if self._units_changed:
                self._units_changed = False
                news["units"] = [unit_summary(unit, picture.depth_mm) for unit in picture.units]
            for name, value in {**news, "online": not over}.items():
                if sent.get(name) != (payload := msgspec.json.encode(value)):
                    await broker.publish(f"{self._settings.topic}/{name}", payload, qos=1, retain=True)
                    sent[name] = payload
            if over:
                return
            await asyncio.wait([follower], timeout=_INTERVAL_S)

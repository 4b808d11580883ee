"""Summaries reach a real broker, and its death never reaches the scan."""

import json
import shutil
import socket
import subprocess
import sys

import paho.mqtt.client as paho
import pytest
from argon2 import PasswordHasher

from rtscan.errors import RtscanError
from rtscan_nodes.mqtt import _options
from rtscan_nodes.rig import MqttSettings

AMQTT = """
import asyncio, json, sys
from amqtt.broker import Broker

async def serve():
    await Broker(json.loads(sys.argv[1])).start()
    await asyncio.Event().wait()

asyncio.run(serve())
"""


class Broker:
    def __init__(self, stack, eventually):
        self._stack, self._eventually = stack, eventually
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def start_amqtt(self, listener=(), plugins=None):
        config = {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{self.port}", **dict(listener)}},
            "plugins": plugins
            or {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
        self.start(sys.executable, "-c", AMQTT, json.dumps(config))

    def start(self, *command):
        self.process = self._stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        self._stack.callback(self.process.kill)

        def listening():
            assert self.process.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        self._eventually(listening)

    def watch(self, login=None, ca_file=None):
        """The newest payload of each topic, the retained ones first."""
        seen = {}
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_connect = lambda client, *_: client.subscribe("lab/#")
        client.on_message = lambda _, __, news: seen.update({news.topic[4:]: json.loads(news.payload)})
        if login:
            client.username_pw_set(*login)
            client.tls_set(ca_file)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self._stack.callback(client.loop_stop)
        self._stack.callback(client.disconnect)
        return seen


@pytest.fixture
def broker(stack, eventually):
    return Broker(stack, eventually)


def test_summaries_are_retained_and_a_dead_broker_never_touches_the_scan(bench, broker, eventually):
    broker.start_amqtt()
    scan = bench(positions=2000, mqtt=MqttSettings(host="127.0.0.1", port=broker.port, topic="lab"))
    seen = broker.watch()
    eventually(lambda: seen.get("online") and seen["state"]["state"] == "ready")
    scan.go()
    broker.process.kill()
    scan.until(lambda: scan.status.warnings)
    scan.advance(3)
    broker.start_amqtt()
    scan.until(lambda: not scan.status.warnings and scan.status.units)
    assert scan.stored("alarm") == []
    scan.motor.inject("stall")
    alarm = scan.assert_holds("stall")
    seen = broker.watch()
    eventually(lambda: seen.get("alarms") and seen.get("units") and seen.get("online"))
    assert seen["alarms"] == [{"cause": "stall", "what": alarm.what, "remedy": alarm.remedy}]
    scan.finish()
    scan.run.close()
    eventually(lambda: not seen["online"])
    assert seen["state"] == {"state": "finished", "outcome": "ended", "recording": "closed"}
    assert seen["progress"]["windows"] == scan.status.windows
    assert [(unit["id"], unit["firings"]) for unit in seen["units"]] == [
        (unit.id, len(unit.firings)) for unit in scan.picture.units
    ]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
@pytest.mark.parametrize("make", ["amqtt", "mosquitto"])
def test_credentials_tls_and_the_last_will(bench, broker, eventually, tmp_path, monkeypatch, make):
    if make == "mosquitto" and not shutil.which(make):
        pytest.skip("mosquitto is not installed")
    certificate, key, passwords = (str(tmp_path / name) for name in ("cert.pem", "key.pem", "passwords"))
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    if make == "amqtt":
        (tmp_path / "passwords").write_text(f"ana:{PasswordHasher(1, 8, 1).hash('sésamo')}\n")
        plugins = {"amqtt.plugins.authentication.FileAuthPlugin": {"password_file": passwords}}
        broker.start_amqtt({"ssl": True, "certfile": certificate, "keyfile": key}, plugins)
    else:
        subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "ana", "sésamo"], check=True)
        (tmp_path / "conf").write_text(
            f"user root\nlistener {broker.port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\n"
            f"password_file {passwords}\npersistence false\n"
        )
        broker.start(make, "-c", tmp_path / "conf")
    monkeypatch.setenv("BROKER_PASSWORD", "sésamo")
    login = {"username": "ana", "password_env": "BROKER_PASSWORD", "tls": True, "ca_file": certificate}
    scan = bench(mqtt=MqttSettings(host="127.0.0.1", port=broker.port, topic="lab", **login))
    seen = broker.watch(("ana", "sésamo"), certificate)
    eventually(lambda: seen.get("online"))
    scan.go()
    scan.process("mqtt").kill()
    eventually(lambda: not seen["online"])
    eventually(lambda: seen["online"])
    assert scan.stored("alarm") == []
    assert "sésamo".encode() not in scan.path.read_bytes()


def test_a_missing_password_or_certificate_gets_a_sentence(tmp_path):
    with pytest.raises(RtscanError, match="variable NOT_SET"):
        _options(MqttSettings(host="127.0.0.1", username="ana", password_env="NOT_SET"))
    with pytest.raises(RtscanError, match="ca_file"):
        _options(MqttSettings(host="127.0.0.1", tls=True, ca_file=str(tmp_path / "none.pem")))

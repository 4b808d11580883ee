"""No delay lets a start or resume undo a later halt, on the real processes and on every route, and none
moves the stage inward without a hand on its control."""

import asyncio
import contextlib
import random
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest
import zmq
from quick_rigs import QuickRig, firing, in_virtual_time, now, silence

from rtscan_app.cli import control
from rtscan_drivers.steppers.faults import Cause
from rtscan_nodes import AsyncClient, Client, ConnectionLost, Refused
from rtscan_nodes.messages import HOLD_S, Alarm, Command
from rtscan_nodes.plan import StageMark
from rtscan_nodes.scanner.dead_man_control import DeadManControl

APART_S = 0.2
"""More than the 0.1 s to which a command without a date is dated."""


class Cable(threading.Thread):
    """A link to the run for one client, which can hold back what the client sends."""

    def __init__(self, address):
        super().__init__(daemon=True)
        self._far = "127.0.0.1", int(address.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.holds_back = None
        """Bytes; nothing passes from the first message that has them."""
        self._cut = False
        self.start()

    def run(self):
        other, waiting = {}, {}
        while not self._cut:
            for end in select.select([self._listener, *other], [], [], 0.01)[0]:
                with contextlib.suppress(OSError, KeyError):
                    if end is self._listener:
                        far = socket.create_connection(self._far)
                        near = end.accept()[0]
                        other |= {near: far, far: near}
                        waiting[near] = b""
                    elif not (data := end.recv(2**16)):
                        for each in (end, other[end]):
                            del other[each]
                            each.close()
                    elif end in waiting:
                        waiting[end] += data
                    else:
                        other[end].sendall(data)
            for near, data in waiting.items():
                if data and not ((mark := self.holds_back) and mark in data):
                    waiting[near] = b""
                    with contextlib.suppress(OSError, KeyError):
                        other[near].sendall(data)
        for end in (self._listener, *other):
            end.close()

    @contextlib.contextmanager
    def holding(self, mark):
        self.holds_back = mark
        yield
        self.holds_back = None

    def close(self):
        self._cut = True
        self.join()


class Routes:
    """Each gives a command and returns its refusal, or None."""

    def __init__(self, scan, cable):
        self.scan, self.run, self.cable = scan, scan.run, cable

    def terminal(self, action):
        return self.run.command(Command(action)).result(60)

    def script(self, action, address=None):
        with Client(address or self.run.address, secret=self.run.secret) as client:
            return refusal(client.command, action)

    def remote(self, action):
        return self.script(action, self.cable.address)

    def shell(self, action):
        return refusal(control.command, control.Action(action), "", False, self.run.address, None)

    def undated(self, action):
        """The bytes that the first release's client sends."""
        with zmq.Context() as context, context.socket(zmq.DEALER) as raw:
            raw.linger = 0
            raw.connect(self.run.address)
            command = {"action": action, "text": "", "value": None, "confirm": False}
            body = {"secret": self.run.secret, "command": command}
            raw.send_multipart([b"control", msgspec.msgpack.encode([1, 7, body]), b""])
            return (
                msgspec.msgpack.decode(raw.recv_multipart()[1])[2]["refusal"] if raw.poll(10_000) else "lost"
            )


def refusal(function, *arguments):
    try:
        function(*arguments)
    except (Refused, ConnectionLost) as error:
        return str(error)
    return None


@pytest.fixture
def routes(scan, monkeypatch):
    monkeypatch.setenv("RTSCAN_SECRET", scan.run.secret)
    with contextlib.closing(Cable(scan.run.address)) as cable:
        yield Routes(scan, cable)
    scan.check_motor()


@contextlib.contextmanager
def restarting(scan, name, eventually):
    pid = scan.run.pids[name]
    scan.process(name).kill()
    eventually(lambda: scan.run.pids[name] != pid)
    with scan.suspended(name):
        yield


def begun(pool, route, action):
    """The command is under way, and whatever follows is clearly later."""
    running = threading.Event()
    future = pool.submit(lambda: running.set() or route(action))
    running.wait()
    time.sleep(APART_S)
    return future


def catch_up(scan):
    """Until the picture is newer than all that has happened."""
    mark = f"mark {time.time()}"
    scan.client.command("note", mark)
    scan.until(lambda: mark in [event.text for event in scan.picture.events])


DELAYS = [
    ("script", "gateway"),
    ("shell", "gateway"),
    ("undated", "gateway"),
    ("undated", "new gateway"),
    ("undated", "scanner"),
    ("terminal", "scanner"),
    ("remote", "cable"),
    ("remote", "cable"),
    ("remote", "cable"),
]


@pytest.mark.parametrize("seed", range(len(DELAYS)))
def test_a_resume_that_is_held_up_never_undoes_a_later_halt(routes, eventually, seed):
    scan, chance, (route, place) = routes.scan, random.Random(seed), DELAYS[seed]

    def suffer(fault):
        alarms = len(scan.stored("alarm"))
        fault()
        eventually(lambda: len(scan.stored("alarm")) > alarms)

    halts = [(by, action) for by in ("terminal", "script", "undated") for action in ("stop", "pause")]
    faults = [scan.motor.reset, lambda: scan.process("recorder").kill(), None]
    fault = faults[seed % len(faults)] if place == "cable" else None
    delay = {
        "cable": lambda: routes.cable.holding(b"resume"),
        "new gateway": lambda: restarting(scan, "gateway", eventually),
    }.get(place, lambda: scan.suspended(place))

    scan.hold()
    with ThreadPoolExecutor() as pool, delay():
        begun(pool, getattr(routes, route), "resume")
        if fault:
            suffer(fault)
        else:
            by, action = chance.choice(halts if place == "cable" else halts[:2])
            begun(pool, getattr(routes, "script" if route == "terminal" else by), action)
        time.sleep(chance.uniform(0, 0.3))
    catch_up(scan)
    scan.assert_still()
    eventually(lambda: getattr(routes, route)("resume") is None)
    scan.reach("scanning")


def test_a_resume_that_is_held_up_for_two_seconds_is_dropped_without_any_halt(routes):
    routes.scan.hold()
    with ThreadPoolExecutor() as pool, routes.scan.suspended("gateway"):
        answers = [begun(pool, route, "resume") for route in (routes.script, routes.undated)]
        time.sleep(2)
    assert all("came late" in answer.result() for answer in answers)
    routes.scan.assert_still()


def test_a_watcher_resumes_only_from_a_halt_that_it_has_seen_or_was_told_of(routes):
    routes.scan.hold()
    assert routes.terminal("stop") is None
    with pytest.raises(Refused, match="had not seen"):
        routes.scan.client.command("resume")
    routes.scan.client.command("resume")
    routes.scan.reach("scanning")


async def test_a_client_s_own_commands_count_in_the_order_given(scan):
    with AsyncClient(scan.run.address, secret=scan.run.secret) as client:
        await asyncio.gather(client.command("stop"), client.command("resume"))
        await client.command("stop")
        await client.command("resume")
        await client.command("stop")
        late, _ = await asyncio.gather(
            client.command("resume"), client.command("stop"), return_exceptions=True
        )
    assert isinstance(late, Refused)
    catch_up(scan)
    scan.assert_still()


@pytest.mark.parametrize("name", ["gateway", "recorder"])
def test_a_node_that_does_not_answer_pauses_the_scan_and_is_restarted(scan, eventually, monkeypatch, name):
    pid, stops = scan.run.pids[name], len(scan.motor.stops)
    with scan.suspended(name):
        eventually(lambda: len(scan.motor.stops) > stops)
        assert name in eventually(lambda: scan.run.command(Command("resume")).result(60))
        with monkeypatch.context() as patch:
            patch.setattr("rtscan_nodes.child.HUNG_TICKS", 25)
            eventually(lambda: scan.run.pids[name] != pid)
    assert name in scan.assert_holds("node").what
    assert scan.status.lost_samples == 0


async def random_returns(seed):
    """Two controls are held and let go, over routes that delay, reorder and lose orders, while others stop
    and start, nodes die, the motor stalls and the needle goes back in. Returns what went wrong, and the
    number of inward steps.
    """
    chance, halts, beats, in_muscle = random.Random(seed), [], [], []
    mark = StageMark(0.0)
    async with QuickRig(8.0, mark, scan={"positions": 20}) as rig, asyncio.TaskGroup() as tasks:

        async def deliver(delay_s, action, author, pressed=None, **fields):
            sent = now()
            await asyncio.sleep(delay_s)
            if action in ("stop", "pause"):
                halts.append(now())
            elif fields.get("confirm"):
                beats.append((now(), sent, pressed))
            rig.give(action, author, sent, **fields)

        async def hold(author):
            pressed, fields = now(), {"confirm": chance.random() < 0.9, "seen": rig.progress.halted_at}
            late_s = chance.choice([0, 0, 0, 0.3, 0.7])
            for _ in range(chance.randint(1, 20)):
                tasks.create_task(deliver(chance.uniform(0, late_s), "return", author, pressed, **fields))
                await asyncio.sleep(0.9 if chance.random() < 0.05 else 0.08)  # a tab that freezes
            if chance.random() < 0.6:
                await deliver(chance.uniform(0, late_s), "stop", author)

        async def node_dies():
            halts.append(now())
            rig.scanner.hold("recorder", Alarm("node", f"It died at {now()}.", ""))
            await asyncio.sleep(0.3)
            rig.scanner.hold("recorder", None)

        async def needle_goes_in():
            if rig.signal is silence:
                rig.signal, since = firing, now()
                await asyncio.sleep(2)
                rig.signal = silence
                in_muscle.append((since + 0.7, now()))

        async def stall():
            rig.motor.fault = Cause.STALL

        doings = {
            lambda: hold(chance.choice("ab")): 10,
            lambda: deliver(
                chance.uniform(0, 0.3), chance.choice(["stop", "pause"]), chance.choice("abc")
            ): 3,
            lambda: deliver(0, "start", "c"): 0.5,
            node_dies: 1,
            needle_goes_in: 1,
            stall: 1,
        }
        for _ in range(10):
            tasks.create_task(chance.choices(list(doings), list(doings.values()))[0]())
            await asyncio.sleep(chance.uniform(0, 2))

    def is_held(moment):
        """By a confirmed hold that began after every halt, and whose orders have come without a break."""
        newest_halt = max((halt for halt in halts if halt < moment), default=0)
        until = 0
        for came, sent, pressed in beats:
            if 0 < until < came <= moment:
                newest_halt = max(newest_halt, until)
            if came <= moment and pressed > newest_halt:
                until = max(until, sent + HOLD_S)
        return until >= moment

    scan_began = min((move.start for move in rig.motor.moves if move.to_mm > move.from_mm), default=1e9)
    inward = [move for move in rig.motor.moves if move.to_mm < move.from_mm]
    wrong = [
        move
        for move in inward
        if not (is_held(move.start) and is_held(move.end - 1e-6))
        or any(since < move.end and move.start < until for since, until in in_muscle)
        or move.start > scan_began
        or move.to_mm < -1e-9
    ]
    return wrong, len(inward)


def test_the_stage_moves_inward_only_while_a_confirmed_hold_from_after_the_last_halt_is_heard():
    outcomes = [in_virtual_time(random_returns, seed) for seed in range(40)]
    assert [seed for seed, (wrong, _) in enumerate(outcomes) if wrong] == []
    assert sum(steps for _, steps in outcomes) > 600


def test_the_same_returns_go_wrong_if_a_hold_outlives_a_halt(monkeypatch):
    renew = DeadManControl.renew
    monkeypatch.setattr(DeadManControl, "renew", lambda dead_man, order, _: renew(dead_man, order, 0.0))
    assert any(in_virtual_time(random_returns, seed)[0] for seed in range(10))

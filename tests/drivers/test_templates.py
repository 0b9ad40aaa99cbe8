"""Capacitor controllers with dialects of their own, and drivers from other packages."""

from importlib.metadata import EntryPoint

import pytest

from labrf_drivers import InstrumentError, LimitError, Templates, open_tuner

PARTS = {"a;RESET": 8, "{code}": 5}
STATE = dict(zip(PARTS, (200, 27), strict=True))


def test_hex_controller_with_greeting_acknowledgement_and_read_back(serve):
    codes, stuck = {"0": "00", "1": "00"}, []

    def answer(line, connection):
        if line.startswith("W") and not stuck:
            codes[line[1]] = line[3:]
        reply = {"V": "DTC bridge 2", "W": "OK"}.get(line[0]) or f"ch{line[1]}=0x{codes[line[1]]}"
        connection.sendall(f"\r\n{reply}\r\n".encode())

    server = serve(answer)
    commands = Templates(
        set_one="W{channel} {code}",
        code_format="02X",
        first_channel=0,
        acknowledge="OK",
        read_one="R{channel}",
        read_reply="ch{channel}=0x{code}",
        identify="V",
        identity="DTC",
    )
    with open_tuner(server.resource, parts=PARTS, commands=commands) as tuner:
        tuner.apply(STATE)
        assert server.lines == ["V", "W0 C8", "W1 1B", "V", "R0", "R1", "V"]
        assert (tuner.read(), tuner.identity) == (STATE, "DTC bridge 2")
        stuck.append(True)
        with pytest.raises(InstrumentError, match="reads back 200, not 128"):
            tuner.make_safe()


def test_controller_without_read_back_is_always_sent_the_state(serve):
    errors = ["none"]
    server = serve(lambda line, to: line == "E" and to.sendall(f"{errors[-1]}\n".encode()))
    commands = Templates(set_all='{{"c":[{codes}]}}', errors="E", no_error="none")
    with open_tuner(server.resource, parts=PARTS, commands=commands) as tuner:
        with pytest.raises(LimitError, match="cannot be read back"):
            tuner.read()
        tuner.apply(STATE)
        tuner.apply(STATE)
        assert (server.lines.count('{"c":[200,27]}'), tuner.read()) == (2, STATE)
        errors.append("E7 overheated")
        with pytest.raises(InstrumentError, match="E7 overheated"):
            tuner.apply(STATE)


def test_repeated_reply_is_noticed_without_an_identity(serve):
    replies = [b"0101\n0101\n", b"c81B\n"]
    server = serve(lambda _, connection: connection.sendall(replies.pop(0)))
    commands = Templates(set_all="S{codes}", read_all="G", separator="", code_format="02x")
    with open_tuner(server.resource, parts=PARTS, commands=commands) as tuner:
        assert tuner.read() == STATE


@pytest.mark.parametrize(
    "template",
    [
        "{codes.__class__}",
        "{codes[0]}",
        "{codes!r}",
        "{name}{codes}",
        "S",
        "{codes}\nX",
        "{codes}{",
    ],
)
def test_template_holds_nothing_but_its_fields(template):
    with pytest.raises(LimitError, match="`set_all`"):
        Templates(set_all=template)


class Foreign:
    @classmethod
    def connect(cls, setup, *, colour):
        return setup.resource, colour


def test_another_package_adds_a_driver(monkeypatch):
    entry = EntryPoint("foreign", "any:Foreign", "labrf.tuners")
    monkeypatch.setattr(
        "labrf_drivers.plugins.entry_points", lambda group: [entry] * (group == entry.group)
    )
    monkeypatch.setattr(EntryPoint, "load", lambda _: Foreign)
    assert open_tuner("here", driver="foreign", colour="red") == ("here", "red")
    with pytest.raises(LimitError, match="its own options are: colour"):
        open_tuner("here", driver="foreign", color="red")

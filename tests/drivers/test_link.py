"""The link and the SCPI layer, against servers that misbehave."""

import logging
import socket
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from labrf_drivers import InstrumentError, LimitError, open_analyzer
from labrf_drivers.link import Link
from labrf_drivers.scpi import Scpi, number

FETCH = "D?;:SYST:ERR?"
NO_ERROR = b';0,"No error"'
IDENTITY = b"Acme,Box,1,1.0\n"


@pytest.fixture
def connect(serve, cleanup):
    """Connect to a server that gives these replies: bytes, or a function of the connection."""

    def start(replies, timeout_s=0.2):
        replies = {"*IDN?": IDENTITY, "SYST:ERR?": b'+0,"No error"\n'} | replies

        def answer(line, connection):
            reply = replies.get(line, b"")
            reply(connection) if callable(reply) else connection.sendall(reply)

        link = Link(serve(answer).resource, name="box", timeout_s=timeout_s, visa_library="@py")
        cleanup.callback(link.close)
        scpi = Scpi(link)
        scpi.connect()
        return scpi

    return start


def in_turn(replies):
    return lambda connection: connection.sendall(replies.pop(0))


def error_queue(entries):
    return lambda connection: connection.sendall(entries.pop(0) if entries else b'0,"No error"\n')


def test_refused_connection_names_the_resource(serve):
    server = serve(None)
    server.stop()
    with pytest.raises(InstrumentError, match=f"{server.resource}: (connection ref|cannot conn)"):
        open_analyzer(server.resource, timeout_s=0.5, visa_library="@py")


def test_silent_instrument_gets_one_short_second_chance(serve):
    server = serve(lambda line, connection: None)
    link = Link(server.resource, name="box", timeout_s=0.1, visa_library="@py")
    with pytest.raises(InstrumentError, match=r"no answer to '\*IDN\?' within 0.1 s"):
        Scpi(link).connect()
    assert server.lines == ["*IDN?"] * 2


@pytest.mark.parametrize("first", [b"", b"\xffAcme,Box,1,1.0\n", b"Acme,Bo"])
def test_opening_survives_a_spoilt_identity(connect, first):
    scpi = connect({"*IDN?": in_turn([first, IDENTITY])})
    assert scpi.identity == "Acme,Box,1,1.0"


@pytest.mark.parametrize("then", [b"", b"2\n"], ids=["lost", "late"])
def test_repeated_reply_is_not_the_answer_to_the_next_query(connect, then):
    scpi = connect({"A?": b"1\n1\n", "B?": in_turn([then, b"2\n"])})
    assert scpi.query_number("A?") == 1
    if then:
        with pytest.raises(InstrumentError, match="the reply to an earlier query"):
            scpi.query_number("B?")
    else:
        assert scpi.query_number("B?") == 2


def test_equal_replies_to_different_queries_are_believed(connect):
    scpi = connect({"A?": b"1\n", "B?": b"\n1\r\n"})
    assert [scpi.query_number(query) for query in ("A?", "B?")] == [1, 1]


def test_junk_inside_a_text_reply_is_refused(connect):
    with pytest.raises(InstrumentError, match="not text"):
        connect({"A?": b'"1,\xff\x002"\n'}).query("A?")


@pytest.mark.parametrize(
    "resource",
    [
        "",
        "bench",
        "TCPIP0::127.0.0.1::SOCKET",
        "TCPIP0::127.0.0.1::port::SOCKET",
        "TCPIP0::127.0.0.1::70000::SOCKET",
    ],
)
def test_malformed_resource_is_the_callers_fault(resource):
    with pytest.raises(LimitError, match="not the VISA resource name"):
        open_analyzer(resource, visa_library="@py")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"visa_library": "@absent"}, "cannot load the VISA library"),
        ({"timeout_s": 0}, "time-out"),
        ({"family": "acme"}, "choose from: keysight-pna"),
    ],
)
def test_bad_option_is_refused_before_connecting(serve, options, message):
    server = serve(None)
    with pytest.raises(LimitError, match=message):
        open_analyzer(server.resource, **options)
    assert not server.connections


def test_endless_trickle_meets_the_deadline(connect):
    def trickle(connection):
        while True:
            connection.sendall(b"1")
            time.sleep(0.002)

    with pytest.raises(InstrumentError, match=r"no answer to 'A\?' within 0.2 s"):
        connect({"A?": trickle}).query("A?")


def test_write_to_a_peer_that_stopped_reading_meets_the_deadline(connect, cleanup):
    released = threading.Event()
    cleanup.callback(released.set)
    scpi = connect({"STALL": lambda connection: released.wait()})
    scpi.link.send("STALL")
    with pytest.raises(InstrumentError, match="no answer"):
        scpi.link.send("X" * 30_000_000)


def test_closed_connection_is_seen_without_waiting_for_the_deadline(connect):
    scpi = connect({"A?": lambda connection: connection.shutdown(socket.SHUT_RDWR)}, timeout_s=20)
    with pytest.raises(InstrumentError, match=r"link failed during 'A\?'"):
        scpi.query("A?")


def test_nagles_algorithm_is_off(connect):
    opened = connect({}).link._visa
    interface = opened.visalib.sessions[opened.session].interface
    assert interface.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("stale", [b"+1\n\n1,2,3,4\n", IDENTITY])
def test_stale_replies_before_the_identity_are_skipped(connect, stale):
    scpi = connect({"*IDN?": stale + IDENTITY, "A?": b"+4.2E+001\r\n"})
    assert (scpi.identity, scpi.query_number("A?")) == ("Acme,Box,1,1.0", 42)


def test_another_instrument_after_reconnecting_is_refused(connect):
    identities = [IDENTITY, b"Acme,Box,2,1.0\n"]
    scpi = connect({"*IDN?": lambda connection: connection.sendall(identities.pop(0))})
    with pytest.raises(InstrumentError, match="another instrument"):
        scpi.connect()


@pytest.mark.parametrize("command", ["SET 9", "BAD?"])
def test_error_queue_is_raised_with_its_command(connect, command):
    queue = [b'-410,"Left by someone else"\n']
    entries = [b'-222,"Data out of range"\n', b'-221,"Settings conflict"\n']
    scpi = connect({"SYST:ERR?": error_queue(queue), command: lambda _: queue.extend(entries)})
    with pytest.raises(InstrumentError) as caught:
        scpi.query(command) if "?" in command else scpi.write(command)
    assert str(caught.value) == (
        f"box at {scpi.link.resource}: refused '{command}': "
        '-222,"Data out of range"; -221,"Settings conflict"'
    )


@pytest.mark.parametrize("reply", [b"nan\n", b"1,2\n", b"1_0\n", b"1e999\n", b"\xff\n"])
def test_what_is_not_a_number_is_not_read_as_one(connect, reply):
    with pytest.raises(InstrumentError, match="not a number"):
        connect({"A?": reply}).query_number("A?")


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_block_of_line_feeds_arrives_whole_in_fragments(connect, end):
    def fragments(connection):
        with suppress(OSError):
            for byte in b"\n#216" + b"\n" * 16 + NO_ERROR + end:
                connection.sendall(bytes([byte]))

    scpi = connect({FETCH: fragments, "A?": b"7\n"})
    (values,), _ = scpi.query_arrays([("D?", 2)], [], binary=True)
    np.testing.assert_array_equal(values, np.frombuffer(b"\n" * 16, "<f8"))
    assert scpi.query_number("A?") == 7


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"#216" + bytes(9), "no answer"),
        (b"#216" + b"x" * 20 + NO_ERROR + b"\n", "as long as its header"),
        (b"#216" + bytes(16) + b';-230,"Stale"\n', "refused .*-230"),
        (b"#18" + bytes(8) + b"\n", "'8' bytes, not 16"),
        (b"#9999999999", "not 16"),
        (b"#0" + bytes(16) + b"\n", "where a binary block should start"),
        (b"1.0,2.0\n", "where a binary block should start"),
    ],
)
def test_bad_block_is_never_data(connect, reply, message):
    scpi = connect({FETCH: reply})
    with pytest.raises(InstrumentError, match=message):
        scpi.query_arrays([("D?", 2)], [], binary=True)


@pytest.mark.parametrize(
    "text", [b"1.5", b"1.5,2,3", b"1.5,", b"1.5,2\xff", b"1.5;2", b"1.5,2.0.1", b"1.5, "]
)
def test_bad_list_is_never_data(connect, text):
    scpi = connect({FETCH: text + NO_ERROR + b"\n"})
    with pytest.raises(InstrumentError, match="lists"):
        scpi.query_arrays([("D?", 2)], [], binary=False)


def test_list_keeps_every_digit(connect):
    sent = np.random.default_rng(0).normal(size=999) * np.geomspace(1e-12, 1e11, 999)
    text = ", ".join(f"{value:+.16E}" for value in sent).encode()
    scpi = connect({FETCH: text + NO_ERROR + b"\n"})
    (values,), _ = scpi.query_arrays([("D?", 999)], [], binary=False)
    np.testing.assert_array_equal(values, sent)


def test_numbers_go_out_in_full():
    assert number(np.float64(2_400_123_456)) == "2400123456"
    assert float(number(1e9 / 3)) == 1e9 / 3


def test_traffic_is_logged(connect, caplog):
    scpi = connect({"A?": b"7\n"})
    with caplog.at_level(logging.DEBUG, logger="labrf_drivers"):
        scpi.query("A?")
    assert caplog.messages == [f"{scpi.link.resource} <- A?", f"{scpi.link.resource} -> '7'"]

"""The forwarder with no sockets: routing, malformed messages, and what holds for any input."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.admission import Admission
from namedial.telephony.sip.essentials import PLACEHOLDER, sdp_of
from namedial.telephony.sip.forwarder import LINGER_SECONDS, Forwarder
from namedial.telephony.sip.identity import caller_of, callers_identity
from namedial.telephony.sip.message import Message, uri_of, user_of
from namedial.telephony.sip.transport import Flow

PBX = Flow("udp", "192.0.2.10", 5060)
LINES = 3


def request(method="INVITE", call_id="a", to_tag="", branch="1", cseq=1):
    return (
        f"{method} sip:411@192.0.2.1 SIP/2.0\r\n"
        f"Via: SIP/2.0/UDP 192.0.2.10:5060;branch=z9hG4bK{branch}\r\n"
        "From: <sip:100@192.0.2.10>;tag=them\r\n"
        f"To: <sip:411@192.0.2.1>{to_tag}\r\n"
        f"Call-ID: {call_id}\r\n"
        f"CSeq: {cseq} {method}\r\n"
        "Contact: <sip:100@192.0.2.99>\r\n"
        "Content-Length: 0\r\n\r\n"
    ).encode()


class Bench:
    def __init__(self):
        self.now, self.outward, self.inward = 0.0, [], []
        self.deposited, self.descriptions = {}, []
        admission = Admission(SipSettings(lines=LINES), lambda: None, lambda: self.now)
        self.forwarder = Forwarder(self, admission, 4000, lambda: self.now)
        self.forwarder.capacity = {4001: 2, 4002: 2}

    def send_out(self, data, flow):
        self.outward.append((Message.parse(data), flow))

    def send_in(self, data, process):
        self.inward.append((Message.parse(data), process))

    def own_address(self, flow):
        return "192.0.2.1:5060"

    def offered(self, call_id, process):
        assert self.inward[-1][1] == process

    def deposit(self, call_id, process, messages):
        self.deposited[call_id] = messages

    def received(self, message):
        self.descriptions.append(sdp_of(message))

    def describe(self, message):
        return b"ours"

    def peer_sends(self, data, flow=PBX):
        self.forwarder.from_outside(data, flow)

    def process_replies(self, status):
        asked, process = self.inward[-1]
        routes = [("Record-Route", value) for value in asked.all("Record-Route")]
        response = asked.reply(status, "Reason", *routes, ("Contact", "<sip:namedial@namedial.invalid>"))
        self.forwarder.from_inside(bytes(response), process)

    @property
    def statuses(self):
        return [message.status for message, _ in self.outward]


@pytest.fixture
def bench():
    return Bench()


def test_calls_go_to_the_least_busy_process_and_stay_there(bench):
    for call_id in "abc":
        bench.peer_sends(request(call_id=call_id))
    bench.peer_sends(request("BYE", "b", ";tag=us"))
    assert [process for _, process in bench.inward] == [4001, 4002, 4001, 4002]


def test_a_repeated_invite_takes_no_second_line_and_a_cancel_finds_it(bench):
    for method in ("INVITE", "INVITE", "CANCEL"):
        bench.peer_sends(request(method))
    assert len({message.get("Via") for message, _ in bench.inward}) == len(bench.forwarder.live) == 1
    bench.peer_sends(request(branch="2"))
    assert bench.statuses == [482]


def test_nothing_of_the_inside_shows(bench):
    bench.peer_sends(request())
    bench.process_replies(200)
    response, flow = bench.outward[0]
    assert flow == PBX and response.get("Contact") == "<sip:namedial@192.0.2.1:5060>"
    assert b"127.0.0.1" not in bytes(response)


@pytest.mark.parametrize(
    ("via", "port"), [("192.0.2.10:5070", 5070), ("192.0.2.10:5070;rport", 61_000), ("10.0.0.5:5070", 61_000)]
)
def test_a_response_goes_to_the_source_and_through_a_nat(bench, via, port):
    bench.peer_sends(request().replace(b"192.0.2.10:5060", via.encode()), PBX._replace(port=61_000))
    bench.process_replies(200)
    assert bench.outward[0][1] == PBX._replace(port=port)


def test_a_process_without_a_slot_makes_the_pbx_fail_over(bench):
    bench.peer_sends(request())
    bench.process_replies(486)
    assert bench.statuses == [503] and not bench.forwarder.live


def test_options_in_a_call_are_answered_while_it_lasts(bench):
    bench.peer_sends(request())
    bench.process_replies(200)
    ours = ";tag=" + bench.outward[0][0].get("To").partition(";tag=")[2]
    for tag in (ours, ";tag=other"):
        bench.peer_sends(request("OPTIONS", to_tag=tag, branch="2", cseq=2))
    bench.forwarder.end("a")
    bench.peer_sends(request("OPTIONS", to_tag=ours, branch="3", cseq=3))
    assert bench.statuses == [200, 200, 481, 481] and len(bench.inward) == 1


def test_a_dead_process_s_calls_are_ended_along_their_route(bench):
    bench.peer_sends(request().replace(b"Contact", b"Record-Route: <sip:near;lr>, <sip:far;lr>\r\nContact"))
    bench.process_replies(200)
    bench.peer_sends(request(call_id="kept"))
    bench.peer_sends(request(call_id="unanswered"))
    bench.forwarder.lose(4001)
    (answer, _), (bye, flow), (refusal, _) = bench.outward
    assert (bye.first_line, flow) == ("BYE sip:100@192.0.2.99 SIP/2.0", PBX)
    assert bye.all("Route") == ["<sip:near;lr>", "<sip:far;lr>"] and bye.get("From") == answer.get("To")
    assert refusal.status == 503 and list(bench.forwarder.live) == ["kept"]


ODD_BUT_VALID = {
    "a thousand headers": [(b"Contact", b"X-A: y\r\n" * 1000 + b"Contact")],
    "compact names": [(b"Via", b"v"), (b"Call-ID", b"i"), (b"From", b"f"), (b"Content-Length", b"l")],
    "any case and space": [(b"Call-ID:", b"cALL-id \t:\t"), (b"SIP/2.0/UDP", b"SIP  / 2.0 /udp")],
    "folded lines": [(b"CSeq: 1 ", b"CSeq:\r\n 0001\r\n\t"), (b";tag=them", b"\r\n ;\r\n tag = them")],
    "a tag in a display name": [(b"To: ", b'To: "\\">;tag=x" ')],
    "a tag in the URI": [(b"192.0.2.1>", b"192.0.2.1;tag=x>")],
    "punctuation in the Call-ID": [(b"Call-ID: a", b"Call-ID: %00!*_+`'~()<>:\\\"/[]?{}@x")],
    "bytes that are not UTF-8": [(b"Contact", b"Subject: \xff\xfe\x85\x00\r\nContact")],
    "escapes in the user": [(b"sip:411@", b"sip:%34%00%0d%0a11@")],
    "two Vias in a line": [(b"z9hG4bK1", b"z9hG4bK1 , SIP/2.0/SCTP [2001:db8::1]")],
    "no branch": [(b";branch=z9hG4bK1", b"")],
    "no length": [(b"Content-Length: 0\r\n", b"")],
    "a second message behind it": [(b"\r\n\r\n", b"\r\n\r\n" + request("REFER"))],
}
BROKEN = {
    "a negative length": (b"Length: 0", b"Length: -7", 400),
    "a length past the end": (b"Length: 0", b"Length: 4000", 400),
    "two lengths": (b"Contact", b"l: 5\r\nContact", 400),
    "two Call-IDs": (b"Contact", b"i: b\r\nContact", 400),
    "no Call-ID": (b"Call-ID: a\r\n", b"", 400),
    "no To": (b"To:", b"X:", 400),
    "a huge CSeq": (b"CSeq: 1", b"CSeq: 73786976294838206464", 400),
    "another method in the CSeq": (b"1 INVITE", b"1 OPTIONS", 400),
    "an empty CSeq": (b"1 INVITE", b"", 400),
    "another version": (b" SIP/2.0\r\n", b" SIP/9.1\r\n", 400),
    "a space in the URI": (b"INVITE sip:411", b"INVITE sip: 411", 400),
    "a Via of separators": (b"SIP/2.0/UDP 192.0.2.10:5060", b";;,;,", 400),
    "an unknown method": (b"INVITE", b"IN%56ITE", 405),
    "no Via": (b"Via", b"X", None),
    "a header behind a lone line feed": (b"Contact", b"X: y\nReplaces: a\r\nContact", None),
    "a line with no colon": (b"Contact:", b"Contact", None),
    "no end": (b"\r\n\r\n", b"", None),
    "a status out of range": (b"INVITE sip:411@192.0.2.1 SIP/2.0", b"SIP/2.0 4294967301 OK", None),
    "a response to nothing": (b"INVITE sip:411@192.0.2.1 SIP/2.0", b"SIP/2.0 200 ", None),
}


@pytest.mark.parametrize("changes", ODD_BUT_VALID.values(), ids=ODD_BUT_VALID)
def test_an_odd_but_valid_invite_is_passed_on(bench, changes):
    data = request()
    for old, new in changes:
        assert old in data
        data = data.replace(old, new, 1)
    bench.peer_sends(data)
    assert len(bench.forwarder.live) == 1 and not bench.inward[0][0].body and not bench.outward


@pytest.mark.parametrize(("old", "new", "status"), BROKEN.values(), ids=BROKEN)
def test_a_broken_message_is_refused_or_dropped(bench, old, new, status):
    bench.peer_sends(request().replace(old, new))
    assert bench.statuses == ([status] if status else [])
    assert not bench.inward and not bench.forwarder.routes


@st.composite
def damaged_messages(draw):
    data = request(draw(st.sampled_from(["INVITE", "INFO", "BYE"])), draw(st.sampled_from("ab")))
    for _ in range(draw(st.integers(1, 4))):
        start, length = draw(st.integers(0, len(data))), draw(st.integers(0, 20))
        pieces = st.sampled_from(
            [b"\r\n", b"\r\n ", b":", b";", b",", b'"', b"<", b"\xa0", b"\xb2", b"99999", b" "]
        )
        data = data[:start] + draw(pieces | st.binary(max_size=8)) + data[start + length :]
    return data


@settings(max_examples=400)
@given(st.lists(damaged_messages(), max_size=4))
def test_damaged_messages_raise_nothing_and_reach_only_their_sender(messages):
    bench = Bench()
    for data in messages:
        bench.peer_sends(data)
    for message, _ in bench.inward:
        message.check()
    for process in (4001, 4002):
        bench.forwarder.lose(process)
    assert {flow.host for _, flow in bench.outward} <= {PBX.host}


SDP = b"v=0\r\no=- 1 1 IN IP4 192.0.2.10\r\ns=-\r\nc=IN IP4 192.0.2.10\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n"


def with_body(kind, body, *headers):
    lines = [*headers, f"Content-Type: {kind}", f"Content-Length: {len(body)}"]
    return request().replace(b"Content-Length: 0", "\r\n".join(lines).encode("latin-1")) + body


def multipart(boundary, *parts):
    pieces = [b"--%s\r\nContent-Type: %s\r\n\r\n%s\r\n" % (boundary, *part) for part in parts]
    return b"".join(pieces) + b"--%s--\r\n" % boundary


@given(st.binary(max_size=200), st.text(st.characters(codec="latin-1", categories=["L", "N", "P"])))
def test_unknown_headers_and_bodies_stay_outside(body, value):
    bench = Bench()
    headers = [f"{name}: {value}" for name in ("X-Other", "Service-Route", "Route")]
    bench.peer_sends(with_body("application/isup", body, *headers))
    passed = bench.inward[0][0]
    assert not passed.body
    assert {name for name, _ in passed.headers} == {
        "Via", "From", "To", "Call-ID", "CSeq", "Contact", "Record-Route", "Content-Length",
    }  # fmt: skip


def test_of_a_multipart_body_only_the_sdp_is_read_and_pjsua2_sees_none_of_it(bench):
    inner = multipart(b"in", (b"application/sdp", SDP))
    body = multipart(
        b"Out", (b"application/isup", bytes(range(256))), (b"multipart/mixed;boundary=in", inner)
    )
    bench.peer_sends(with_body('multipart/mixed; boundary="Out"', body))
    passed = bench.inward[0][0]
    assert (passed.get("Content-Type"), passed.body) == ("application/sdp", PLACEHOLDER)
    assert bench.descriptions == [SDP.strip()]


@pytest.mark.parametrize(
    "parameters",
    ["boundary*=idna''%ff", "boundary*0=a;boundary*=b", "boundary*=\0''b", f"boundary*{'9' * 5000}=b"],
    ids=["no charset", "mixed sections", "null", "endless number"],
)
def test_a_boundary_that_breaks_a_mail_parser_breaks_no_call(bench, parameters):
    bench.peer_sends(with_body(f"multipart/mixed;{parameters}", multipart(b"b", (b"application/sdp", SDP))))
    assert bench.descriptions == [SDP.strip()]


def test_parts_may_be_nested_to_any_depth(bench):
    body, kind = SDP, b"application/sdp"
    for depth in range(200):
        body, kind = multipart(b"%d" % depth, (kind, body)), b"multipart/mixed;boundary=%d" % depth
    bench.peer_sends(with_body(kind.decode(), body))
    assert bench.descriptions == [SDP.strip()]


def test_what_pjsua2_could_not_take_whole_is_refused(bench):
    bench.peer_sends(request().replace(b"sip:100@192.0.2.99", b"sip:100@192.0.2.99;x=" + b"y" * 4000))
    assert bench.statuses == [513] and not bench.inward and not bench.forwarder.routes


def test_a_response_repeats_what_the_process_never_saw(bench):
    extra = "".join(f"Via: SIP/2.0/UDP p{n};branch={n}\r\nRecord-Route: <sip:p{n};lr>\r\n" for n in range(90))
    data = request().replace(b"From: <sip", extra.encode() + b'From: "Anna" <sips')
    bench.peer_sends(data)
    bench.process_replies(200)
    asked, response = Message.parse(data), bench.outward[0][0]
    assert all(response.all(name) == asked.all(name) for name in ("Via", "Record-Route", "From"))
    assert b"sips" not in bytes(bench.inward[0][0])
    bye = Message.parse(bench.deposited["a"][0].data)
    assert bye.all("Route") == asked.all("Record-Route") and bye.get("To") == asked.get("From")


def test_a_call_over_tls_cannot_be_ended_over_udp(bench):
    bench.peer_sends(request(), PBX._replace(transport="tls"))
    bench.peer_sends(request("BYE", to_tag=";tag=us"))
    assert bench.statuses == [403] and len(bench.inward) == 1


@pytest.mark.parametrize(
    ("address", "identity"),
    [
        ('"Anna Müller" <sip:+4930123@x>', '"Anna Müller" <sip:+4930123@pbx>'),
        ('"A\\" <sip:9@y>" <sip:100@x>', '"A sip:9@y" <sip:100@pbx>'),
        ("<sip:1%3e%0d%0aX:y@x>", ""),
        ("Anonymous <sip:anonymous@anonymous.invalid>", ""),
        ("<sip:100@x>\r\nPrivacy: id", ""),
        ("<sip:100@x>\r\nRemote-Party-ID: <sip:100@x>;party=calling;screen=yes;privacy=full", ""),
    ],
)
def test_the_identity_for_a_bridge_is_text_and_respects_privacy(address, identity):
    invite = Message.parse(request().replace(b"<sip:100@192.0.2.10>;tag=them", address.encode()))
    assert callers_identity(caller_of(invite, PBX.host, SipSettings()), "pbx") == identity


STEPS = st.tuples(
    st.sampled_from(["INVITE", "INVITE", "BYE", "CANCEL", 200, 488, "leg", "ended", "wait"]),
    st.sampled_from("abcde"),
    st.sampled_from("12"),
)


@settings(max_examples=200)
@given(st.lists(STEPS, max_size=40))
def test_no_sequence_exceeds_the_lines_and_every_ended_call_is_forgotten(steps):
    bench = Bench()
    forwarder = bench.forwarder
    for index, (step, call_id, branch) in enumerate(steps):
        if step in ("INVITE", "BYE", "CANCEL"):
            bench.peer_sends(request(step, call_id, ";tag=us" * (step == "BYE"), branch))
        elif isinstance(step, int) and bench.inward:
            bench.process_replies(step)
        elif step == "leg" and call_id in forwarder.live:
            forwarder.add_leg(call_id, f"leg{index}")
        elif step == "ended":
            forwarder.end(call_id)
        elif step == "wait":
            bench.now += LINGER_SECONDS / 2
            forwarder.forget_ended()
        processes = [route.process for route in forwarder.live.values()]
        assert len(processes) <= LINES and all(processes.count(each) <= 2 for each in processes)
        assert forwarder.live.keys() <= forwarder.routes.keys()
    for process in (4001, 4002):
        forwarder.lose(process)
    bench.now += LINGER_SECONDS
    forwarder.forget_ended()
    assert not forwarder.routes and not forwarder.live


def test_a_sources_rate_recovers_after_a_minute():
    now = [0.0]
    admission = Admission(SipSettings(limits={"calls_per_minute": 2}), lambda: None, lambda: now[0])
    assert [admission.refusal(source, []) for source in "aaab"] == [None, None, "calls_per_minute", None]
    now[0] = 60
    assert admission.refusal("a", []) is None


@pytest.mark.parametrize(
    ("address", "number"),
    [
        ('"<sip:999@x>" <sip:100@pbx>;tag=1', "100"),
        ("sip:%2B49301@pbx;tag=1", "+49301"),
        ("<tel:+13035550100;ext=1>", "+13035550100"),
        ("<sip:1%0d%0a2:password@pbx>", "12"),
        ("<sip:pbx>", ""),
    ],
)
def test_the_callers_number(address, number):
    assert user_of(uri_of(address)) == number


def test_options_get_200_while_the_lines_are_merely_full(bench):
    for call_id in "abcd":
        bench.peer_sends(request(call_id=call_id))
    bench.peer_sends(request("OPTIONS", "e"))
    bench.forwarder.capacity.clear()
    bench.peer_sends(request("OPTIONS", "f"))
    assert bench.statuses == [503, 200, 503]


def test_a_call_follows_its_peer_to_a_new_connection_but_not_to_another_host(bench):
    first = Flow("tls", PBX.host, 40_001)
    bench.peer_sends(request().replace(b"@192.0.2.99", b"@pbx.example.org"), first)
    bench.process_replies(200)
    for cseq, flow in enumerate([first._replace(port=40_002), first._replace(host="192.0.2.11")], 2):
        bench.peer_sends(request("UPDATE", to_tag=";tag=us", branch=str(cseq), cseq=cseq), flow)
    bench.forwarder.lose(4001)
    assert bench.outward[-1][1] == Flow("tls", PBX.host, 40_002, 5060, (PBX.host, "pbx.example.org"))

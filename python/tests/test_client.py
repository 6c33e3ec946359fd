"""The client, against a real daemon, and through a proxy that makes trouble."""

import socket
import sys
import threading
from contextlib import contextmanager
from datetime import date
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dyft_dedup import DyftError
from dyft_dedup.client import Client, DaemonError
from support import running_daemon


def records(count):
    return [{"id": number, "text": f"text {number}"} for number in range(count)]


def statuses(verdicts):
    return [verdict["status"] for verdict in verdicts]


@pytest.fixture
def daemon():
    with running_daemon("--scope-field=site", "--max-body-size=20KB") as started:
        yield started


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses, which are noted and not waited for."""
    noted = []
    monkeypatch.setattr("dyft_dedup._http.time.sleep", noted.append)
    return noted


@contextmanager
def proxy_to(daemon, troubles):
    """Each request meets the next of `troubles`, and once they have run out, none."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            trouble = troubles.pop(0) if troubles else None
            if isinstance(trouble, int):
                self.wfile.write(b"HTTP/1.0 %d No\r\nRetry-After: 7\r\n\r\n" % trouble)
                return
            upstream = HTTPConnection(daemon.url.removeprefix("http://"))
            upstream.request("POST", self.path, body, dict(self.headers))
            answer = upstream.getresponse().read()
            upstream.close()
            reply = b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(answer), answer)
            self.wfile.write({"lost": b"", "cut": reply[:-10], None: reply}[trouble])

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_verdicts_come_in_order_across_batches(daemon):
    client = Client(daemon.url, batch_size=7)

    verdicts = client.add(iter([*records(20), {"id": date(2024, 1, 31), "text": "TEXT 3"}]))

    assert [verdict["id"] for verdict in verdicts] == [*range(20), "2024-01-31"]
    assert verdicts[-1]["duplicate_of"] == 3
    assert statuses(client.query(records(21))) == ["seen"] * 20 + ["new"]
    assert client.add([]) == []


def test_a_document_is_looked_up_and_deleted_by_scope_and_id(daemon):
    client = Client(daemon.url)
    url = "http://x/?a=é %"
    client.add([{"id": url, "site": site, "text": "x"} for site in ("a&b", "c")])

    assert client.delete(url, scope="a&b")
    assert not client.delete(url, scope="a&b")
    assert client.get(url, scope="a&b") is None
    assert client.get(url)["entries"] == 1


def test_a_wrong_address_does_not_pass_for_an_unknown_id(daemon):
    with pytest.raises(DaemonError, match="no such route"):
        Client(daemon.url + "/wrong").get("a")


def test_a_lost_or_cut_reply_is_asked_for_again_and_is_still_new(daemon, pauses):
    with proxy_to(daemon, ["lost", "cut"]) as url:
        verdicts = Client(url).add(records(3))

    assert statuses(verdicts) == ["new"] * 3
    assert len(pauses) == 2


def test_it_waits_as_long_as_it_is_asked_to(daemon, pauses):
    with proxy_to(daemon, [503, 507]) as url:
        verdicts = Client(url).add(records(1))

    assert statuses(verdicts) == ["new"]
    assert [int(pause) for pause in pauses] == [7, 7]


def test_after_an_error_its_key_gives_all_first_verdicts(daemon):
    with proxy_to(daemon, [None, "lost"]) as url:
        client = Client(url, batch_size=2, retry_seconds=0)
        with pytest.raises(DaemonError) as raised:
            client.add(records(6))

        verdicts = client.add(records(6), key=raised.value.key)

    assert statuses(raised.value.verdicts) == ["new"] * 2
    assert statuses(verdicts) == ["new"] * 6


def test_a_batch_that_is_too_large_is_split_and_a_record_that_is_costs_only_itself(daemon):
    batch = [*records(900), {"id": "huge", "text": "x " * 1_000_000}, {"id": "last", "text": "y"}]

    verdicts = Client(daemon.url).add(batch)

    assert statuses(verdicts) == ["new"] * 900 + ["error", "new"]
    assert "--max-body-size" in verdicts[900]["error"]


def test_a_refusal_is_not_retried_and_says_why(tmp_path, pauses):
    (tmp_path / "token").write_text("secret")
    with running_daemon(f"--token-file={tmp_path / 'token'}") as daemon:
        with pytest.raises(DyftError, match="401: send the header"):
            Client(daemon.url).add(records(1))

        assert statuses(Client(daemon.url, token="secret").add(records(1))) == ["new"]
    assert pauses == []


def test_without_a_daemon_it_gives_up():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}"

        with pytest.raises(DaemonError, match="ConnectionRefusedError"):
            Client(url, retry_seconds=0.3).add(records(1))


def test_one_record_in_place_of_a_list_is_refused(daemon):
    with pytest.raises(TypeError, match="list of dicts"):
        Client(daemon.url).add({"id": "a", "text": "x"})


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no Unix sockets")
def test_it_talks_to_a_unix_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running_daemon(listen="unix:socket") as daemon:
        assert statuses(Client(daemon.url).add(records(1))) == ["new"]


def test_bytes_are_their_text_and_an_object_without_one_is_refused(daemon):
    client = Client(daemon.url)

    verdicts = client.add([{"id": 1, "text": "один\nдва"}, {"id": 2, "text": "один два".encode()}])

    assert statuses(verdicts) == ["new", "duplicate"]
    with pytest.raises(TypeError, match="cannot be sent"):
        client.add([{"id": 3, "text": object()}])


def test_a_key_that_is_given_again_with_other_batches_is_refused(daemon):
    Client(daemon.url, batch_size=2).add(records(6), key="job")

    with pytest.raises(DaemonError, match="422"):
        Client(daemon.url, batch_size=3).add(records(6), key="job")

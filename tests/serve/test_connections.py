"""Limits, deadlines, and clients that are slow, many or gone."""

import os
import resource
import select
import socket
import struct
import time
import unittest
from contextlib import closing, suppress
from pathlib import Path

from harness import GZIP, Client, ServerTest, large_tile, packed, request_bytes, wait_until

# More than the kernel holds for one connection.
LARGE = large_tile(12 << 20)


def dropped(server, reason):
    return server.metric(f'dropped_connections_total{{reason="{reason}"}}')


def is_closed(client):
    poll = select.poll()
    poll.register(client.socket, select.POLLRDHUP)
    return bool(poll.poll(0))


class Limits(ServerTest):
    def test_refusals_have_our_headers_and_close(self):
        server, start = self.serve(), b"GET /health HTTP/1.1\r\nHost: a\r\n"
        self.assertEqual(server.ask("/health", {"Cookie": "a" * 16000}).status, 200)
        for status, data in [(431, start + b"Cookie: " + b"a" * 17000 + b"\r\n\r\n"),
                             (431, start + b"a: b\r\n" * 9000),
                             (414, b"GET /" + b"a" * 300000),
                             (413, start + b"Content-Length: 1000000000\r\n\r\n"),
                             (200, start + b"Transfer-Encoding: chunked\r\n\r\n" + b"0" * 40000),
                             (400, start + b"Transfer-Encoding: chunked, gzip\r\n\r\n"),
                             (400, start + b"Transfer-Encoding: chunked\r\nContent-Length: 1\r\n\r\n"),
                             (400, start + b"Content-Length: 0\r\nContent-Length: 1\r\n\r\n"),
                             (400, start + b"a: b\rc\r\n\r\n"),
                             (400, start + b"a: b\0c\r\n\r\n"),
                             (400, b"GET /health HTTP/2.0\r\n\r\n"),
                             (200, start + b"Content-Length: 1\r\nExpect: 100-continue\r\n\r\n"),
                             (400, start + b"Content-Length: -1\r\n\r\n"),
                             (400, start + b"Content-Length : 1\r\n\r\n"),
                             (400, start + b"Host: b\r\n\r\n"),
                             (400, start + b"no colon\r\n\r\n"),
                             (400, b"\x16\x03\x01 this is not HTTP\r\n")]:
            with self.subTest(data[:70]), closing(server.connect()) as client:
                client.send(data)
                reply = client.reply()
                self.assertEqual((reply.status, reply.headers["Access-Control-Allow-Origin"]), (status, "*"))
                self.assertEqual(client.rest(), b"")
        self.assertEqual(server.raw(b"GET /health HTTP/1.1\r\n\r\n").status, 400)

    def test_a_body_is_never_taken_for_a_request(self):
        client, hidden = self.serve().connect(), request_bytes("/health")
        client.send(request_bytes("/1/1/1", {"Content-Length": len(hidden)}, "HEAD") + hidden)
        self.assertEqual(client.reply().status, 204)
        self.assertEqual(client.rest(), b"")

    def test_pipelined_requests_are_answered_in_order(self):
        self.write("large", {(0, 0, 0): LARGE})
        client = self.serve().connect()
        pair = request_bytes("/map/1/0/0", GZIP) + request_bytes("/map/1/0/1", GZIP)
        client.send(pair * 100 + request_bytes("/large/0/0/0") + pair * 100)
        client.socket.shutdown(socket.SHUT_WR)
        expected = [packed("north"), packed("south")] * 100
        self.assertTrue([client.reply().body for _ in range(401)] == expected + [LARGE] + expected)
        self.assertEqual(client.rest(), b"")

    def test_pipelined_input_does_not_pile_up(self):
        """A client that sends and never reads is soon unable to send."""
        server = self.serve()
        client, batch = server.connect(4096), request_bytes("/_viewer/viewer.css", GZIP) * 1000
        client.socket.settimeout(0.3)
        with self.assertRaises(TimeoutError):
            for _ in range((128 << 20) // len(batch)):
                client.send(batch)
        self.assertEqual(server.ask("/health").status, 200)

    def test_a_vanished_client_does_no_harm(self):
        self.write("large", {(0, 0, 0): LARGE})
        server = self.serve()
        for linger in [0, 1] * 3:
            with closing(server.connect()) as client:
                client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", linger, 0))
                client.send(request_bytes("/health") * 20 + request_bytes("/large/0/0/0"))
        wait_until(lambda: server.metric("connections") == 1)

    def test_unread_replies_take_bounded_memory(self):
        self.write("large", {(0, 0, 0): LARGE})
        server = self.serve(threads=1)
        for _ in range(8):
            client = server.connect(4096)
            client.send(request_bytes("/large/0/0/0"))
            client.stream.peek()
        self.assertEqual(dropped(server, "crowded"), 3)


class Deadlines(ServerTest):
    def test_the_slow_are_dropped_but_not_a_download_that_moves(self):
        self.write("large", {(0, 0, 0): LARGE})
        server = self.serve(request_timeout=1, idle_timeout=1)
        silent, dripping, idle = server.connect(), server.connect(), server.connect()
        stalled, moving = server.connect(4096), server.connect(4096)
        idle.ask("/health")
        dripping.send(b"GET /health HTTP/1.1\r\nCookie: ")
        for client in [stalled, moving]:
            client.send(request_bytes("/large/0/0/0", {"Connection": "close"}))
        taken = []

        def creep():
            with suppress(ConnectionError):
                dripping.send(b"a")
            taken.append(moving.stream.read(1024))
            return len(taken) > 150 and dropped(server, "stalled_reply") and dropped(server, "slow_request") == 2

        wait_until(creep)
        self.assertTrue((b"".join(taken) + moving.rest()).endswith(LARGE))
        self.assertEqual([silent.rest(), dripping.rest(), idle.rest()], [b""] * 3)
        self.assertEqual(dropped(server, "stalled_reply"), 1)

    def test_sigterm_finishes_what_is_in_flight(self):
        self.write("large", {(0, 0, 0): LARGE})
        server = self.serve(threads=1)
        reading, asking, idle = server.connect(65536), server.connect(), server.connect()
        reading.send(request_bytes("/large/0/0/0"))
        asking.send(request_bytes("/health")[:9])
        idle.ask("/health")
        server.process.terminate()
        self.assertEqual(idle.rest(), b"")
        self.assertRaises(ConnectionRefusedError, server.connect)
        asking.send(request_bytes("/health")[9:])
        self.assertEqual(asking.reply().headers["Connection"], "close")
        self.assertTrue(reading.reply().body == LARGE)
        reading.close()
        asking.close()
        self.assertEqual(server.process.wait(10), 0)


class Crowds(ServerTest):
    def crowd(self, server):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        clients = [server.connect() for _ in range(1000)]
        for part in [b"GET /hea", b"lth HTTP/1.1\r\n"]:
            for client in clients[::2]:
                with suppress(ConnectionError):
                    client.send(part)
            for _ in range(10):
                self.assertEqual(server.ask("/1/0/0", GZIP).body, packed("north"))
        return clients

    def test_a_thousand_idle_or_dripping_connections(self):
        server = self.serve(request_timeout=60)
        self.assertFalse(any(map(is_closed, self.crowd(server))))

    def test_the_same_with_too_few_descriptors(self):
        server = self.serve(open_files=256)
        self.crowd(server)
        self.assertNotIn("cannot accept", server.said())

    def test_at_the_cap_the_longest_waiting_makes_room(self):
        server = self.serve(threads=1, max_connections=3)
        clients = [server.connect() for _ in range(3)]
        for client in clients[1:] + clients[:1]:
            client.ask("/health")
        self.assertEqual(server.metric("connections"), 3)
        self.assertEqual(clients[1].rest(), b"")
        self.assertEqual([clients[i].ask("/health").status for i in [0, 2]], [200, 200])

    def test_the_listener_rests_while_descriptors_are_out(self):
        server = self.serve(threads=1)
        pid = server.process.pid
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)

        def processor_seconds():
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        with closing(Client(server.host, server.port)) as client:
            client.send(request_bytes("/1/0/0", GZIP))
            wait_until(lambda: "cannot accept a connection for now: Too many open files" in server.said())
            before = processor_seconds()
            time.sleep(0.9)  # long enough for two scans, which must not take the folder for empty
            self.assertLess(processor_seconds() - before, 0.1)
            resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
            self.assertEqual(client.reply().body, packed("north"))
        self.assertEqual(server.said().count("cannot accept"), 1)


unittest.main()

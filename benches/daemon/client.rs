//! A load of HTTP requests on loopback, light enough to share a small machine with the daemon.

use std::cell::{Cell, RefCell};
use std::io::Write;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

struct Connection {
    stream: BufReader<TcpStream>,
    buffer: Vec<u8>,
}

impl Connection {
    async fn open(address: &str) -> Self {
        let stream = TcpStream::connect(address)
            .await
            .expect("the daemon listens");
        stream.set_nodelay(true).expect("a socket");
        Self {
            stream: BufReader::new(stream),
            buffer: Vec::new(),
        }
    }

    async fn ask(&mut self, line: &str, body: &[u8]) -> &[u8] {
        self.buffer.clear();
        let _ = write!(
            self.buffer,
            "{line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        self.buffer.extend_from_slice(body);
        self.stream
            .write_all(&self.buffer)
            .await
            .expect("the daemon reads");
        let (mut head, mut len) = (String::new(), 0);
        while !head.ends_with("\r\n\r\n") {
            let start = head.len();
            assert!(
                self.stream
                    .read_line(&mut head)
                    .await
                    .is_ok_and(|len| len > 0),
                "the daemon hung up"
            );
            len = head[start..]
                .strip_prefix("content-length: ")
                .and_then(|len| len.trim().parse().ok())
                .unwrap_or(len);
        }
        assert!(head.starts_with("HTTP/1.1 200"), "{head}");
        self.buffer.resize(len, 0);
        self.stream
            .read_exact(&mut self.buffer)
            .await
            .expect("a whole reply");
        &self.buffer
    }
}

pub struct Load {
    pub per_second: f64,
    /// Of each request, and whether the daemon was compacting.
    pub latencies: Vec<(Duration, bool)>,
}

/// Sends `requests` in all, over `connections`.
pub fn load(
    address: &str,
    connections: usize,
    requests: usize,
    line: &'static str,
    body: impl FnMut(&mut Vec<u8>) + 'static,
) -> Load {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .expect("a runtime");
    let (body, is_compacting) = (Rc::new(RefCell::new(body)), Rc::new(Cell::new(false)));
    tokio::task::LocalSet::new().block_on(&runtime, async {
        let (mut watcher, flag) = (Connection::open(address).await, Rc::clone(&is_compacting));
        tokio::task::spawn_local(async move {
            loop {
                flag.set(
                    String::from_utf8_lossy(watcher.ask("GET /v1/stats", b"").await)
                        .contains("\"compacting\":true"),
                );
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        });
        let (started, mut clients) = (Instant::now(), Vec::new());
        for _ in 0..connections {
            let (mut connection, body, is_compacting) = (
                Connection::open(address).await,
                Rc::clone(&body),
                Rc::clone(&is_compacting),
            );
            clients.push(tokio::task::spawn_local(async move {
                let (mut bytes, mut latencies) = (Vec::new(), Vec::new());
                for _ in 0..requests / connections {
                    bytes.clear();
                    body.borrow_mut()(&mut bytes);
                    let sent = Instant::now();
                    connection.ask(line, &bytes).await;
                    latencies.push((sent.elapsed(), is_compacting.get()));
                }
                latencies
            }));
        }
        let mut latencies = Vec::new();
        for client in clients {
            latencies.extend(client.await.expect("every request succeeds"));
        }
        Load {
            per_second: latencies.len() as f64 / started.elapsed().as_secs_f64(),
            latencies,
        }
    })
}

//! Sockets and connections, with their limits.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::{Listener, ListenerExt};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use prometheus_client::metrics::gauge::Gauge;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_io_timeout::TimeoutStream;

use super::app::App;
use super::config::Address;
use super::routes::{self, MAX_HEAD_BYTES};
use crate::failure::{Context, Result, printable};
use crate::sys::service;

/// How many connections past the limit can be open. A new one closes the oldest, so idle ones
/// cannot keep a probe out.
const MAX_PAST_THE_LIMIT: usize = 64;
/// How long requests may take to finish once the daemon is told to stop.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) async fn serve(app: &Arc<App>, stop: impl Future<Output = ()>) -> Result<()> {
    match &app.config.address {
        Address::Tcp(address) => {
            let listener = TcpListener::bind(address)
                .await
                .cannot("listen on", address)?;
            let bound = listener.local_addr().cannot("listen on", address)?;
            let listener = listener.tap_io(|stream| {
                // Without it replies are only slower.
                let _ = stream.set_nodelay(true);
            });
            tokio::spawn(announce(Arc::clone(app), format!("http://{bound}")));
            accept_until(stop, listener, app).await;
            Ok(())
        }
        Address::Unix(path) => {
            let listener = service::bind_unix_socket(path).cannot("listen on", path.display())?;
            tokio::spawn(announce(
                Arc::clone(app),
                format!("unix:{}", path.display()),
            ));
            accept_until(stop, listener, app).await;
            std::fs::remove_file(path).cannot("remove", path.display())
        }
    }
}

/// Scripts wait for the words "listening on", so those mean that the state is loaded.
async fn announce(app: Arc<App>, address: String) {
    let address = printable(&address);
    if !app.is_loaded() {
        tracing::info!("loading the state; probes are answered on {address}");
    }
    if app.loaded.wait().await.is_some() {
        let entries = app.shared.metrics.entries.get();
        tracing::info!("{entries} documents remembered; listening on {address}");
    }
}

async fn accept_until(stop: impl Future<Output = ()>, mut listener: impl Listener, app: &Arc<App>) {
    let mut stop = std::pin::pin!(stop);
    let mut connections = Connections::new(app);
    loop {
        tokio::select! {
            (stream, _) = listener.accept() => connections.admit(stream),
            () = &mut stop => break,
        };
    }
    drop(listener);
    tracing::info!("stopping once the open requests are answered");
    // Requests that take longer get no reply, so nothing is acknowledged to them.
    let _ = tokio::time::timeout(STOP_TIMEOUT, connections.all.shutdown()).await;
}

struct Connections<'a> {
    app: &'a App,
    router: Router,
    router_past_the_limit: Router,
    all: GracefulShutdown,
    /// Oldest first.
    past_the_limit: VecDeque<JoinHandle<()>>,
}

/// Counts a connection for as long as it lives.
struct Counted(Gauge);

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl<'a> Connections<'a> {
    fn new(app: &'a Arc<App>) -> Self {
        Self {
            app,
            router: routes::router(Arc::clone(app)),
            router_past_the_limit: routes::router_past_the_limit(Arc::clone(app)),
            all: GracefulShutdown::new(),
            past_the_limit: VecDeque::new(),
        }
    }

    fn admit(&mut self, stream: impl AsyncRead + AsyncWrite + Send + 'static) {
        let metrics = &self.app.shared.metrics;
        if (metrics.connections.get() as usize) < self.app.config.limits.connections {
            metrics.connections.inc();
            let counted = Counted(metrics.connections.clone());
            self.spawn(stream, Some(counted));
            return;
        }
        self.past_the_limit.retain(|task| !task.is_finished());
        if self.past_the_limit.len() == MAX_PAST_THE_LIMIT
            && let Some(oldest) = self.past_the_limit.pop_front()
        {
            oldest.abort();
            metrics.refused_connections.inc();
        }
        let task = self.spawn(stream, None);
        self.past_the_limit.push_back(task);
    }

    /// A connection that is not `counted` is past the limit, and gets one reply.
    fn spawn(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        counted: Option<Counted>,
    ) -> JoinHandle<()> {
        let timeout = self.app.config.limits.timeout;
        let router = match counted {
            Some(_) => self.router.clone(),
            None => self.router_past_the_limit.clone(),
        };
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(timeout));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(timeout)
            .max_buf_size(MAX_HEAD_BYTES)
            .keep_alive(counted.is_some())
            .serve_connection(
                TokioIo::new(Box::pin(stream)),
                TowerToHyperService::new(router),
            );
        let connection = self.all.watch(connection);
        tokio::spawn(async move {
            if let Err(error) = connection.await {
                tracing::debug!(%error, "a connection ended");
            }
            drop(counted);
        })
    }
}

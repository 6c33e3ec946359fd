//! Sockets and connections, with their limits.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::header;
use axum::serve::{Listener, ListenerExt};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_io_timeout::TimeoutStream;

use super::app::App;
use super::config::Address;
use super::refusal::Refusal;
use super::routes;
use crate::failure::{Context, Result, printable};
use crate::sys::service;

/// How many connections past the limit are told so at one time. Any more are just closed.
const MAX_REFUSED_AT_ONCE: usize = 64;
const MAX_HEAD_BYTES: usize = 64 << 10;
/// How long requests may take to finish once the daemon is told to stop.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) async fn serve(app: Arc<App>) -> Result<()> {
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
            accept_until_stopped(listener, &format!("http://{bound}"), &app).await
        }
        Address::Unix(path) => {
            let listener = service::bind_unix_socket(path).cannot("listen on", path.display())?;
            let served =
                accept_until_stopped(listener, &format!("unix:{}", path.display()), &app).await;
            let removed = std::fs::remove_file(path).cannot("remove", path.display());
            served.and(removed)
        }
    }
}

/// Routes, and how many connections they may have at once.
struct Service {
    router: Router,
    places: Arc<Semaphore>,
}

impl Service {
    fn new(router: Router, max_connections: usize) -> Self {
        Self {
            router,
            places: Arc::new(Semaphore::new(max_connections)),
        }
    }

    /// The connection has its place until the permit is dropped.
    fn admit(&self) -> Option<(Router, OwnedSemaphorePermit)> {
        let place = Arc::clone(&self.places).try_acquire_owned().ok()?;
        Some((self.router.clone(), place))
    }
}

async fn accept_until_stopped(
    mut listener: impl Listener,
    name: &str,
    app: &Arc<App>,
) -> Result<()> {
    let limits = app.config.limits;
    let mut stop = std::pin::pin!(service::stop_requested().cannot("handle", "signals")?);
    let serving = Service::new(routes::router(Arc::clone(app)), limits.connections);
    let refuse = async || ([(header::CONNECTION, "close")], Refusal::overloaded());
    let refusing = Service::new(Router::new().fallback(refuse), MAX_REFUSED_AT_ONCE);

    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(limits.timeout)
        .max_buf_size(MAX_HEAD_BYTES);
    let connections = GracefulShutdown::new();
    let entries = app.shared.metrics.entries.get();
    tracing::info!(
        "{entries} documents remembered; listening on {}",
        printable(name)
    );

    loop {
        let stream = tokio::select! {
            (stream, _) = listener.accept() => stream,
            () = &mut stop => break,
        };
        let Some((router, place)) = serving.admit().or_else(|| refusing.admit()) else {
            continue;
        };
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(limits.timeout));
        let stream = TokioIo::new(Box::pin(stream));
        let connection =
            connections.watch(http.serve_connection(stream, TowerToHyperService::new(router)));
        tokio::spawn(async move {
            if let Err(error) = connection.await {
                tracing::debug!(%error, "a connection ended");
            }
            drop(place);
        });
    }

    drop(listener);
    tracing::info!("stopping once the open requests are answered");
    // Requests that take longer get no reply, so nothing is acknowledged to them.
    let _ = tokio::time::timeout(STOP_TIMEOUT, connections.shutdown()).await;
    Ok(())
}

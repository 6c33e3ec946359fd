//! Sockets and connections, with their limits.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutStream;

use super::refusal::Refusal;
use super::{App, Limits, routes};
use crate::failure::{Context, Failure, Result};
use crate::sys::service;

/// Connections past the limit that are told so at one time. Any more are closed.
const REFUSING: usize = 64;
const LARGEST_HEAD: usize = 64 << 10;
/// How long requests may take to finish once the daemon is told to stop.
const DRAIN: Duration = Duration::from_secs(10);

pub(crate) enum Address {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        if let Some(path) = text.strip_prefix("unix:").or(text
            .contains('/')
            .then_some(text)
            .filter(|text| !text.contains("://")))
        {
            return Ok(Self::Unix(path.into()));
        }
        let address = text
            .to_socket_addrs()
            .ok()
            .and_then(|mut found| found.next());
        address.map(Self::Tcp).ok_or_else(|| {
            Failure::Usage(format!("listen must be HOST:PORT or unix:PATH, not {text}"))
        })
    }

    pub(crate) fn is_local(&self) -> bool {
        !matches!(self, Self::Tcp(address) if !address.ip().is_loopback())
    }
}

pub(super) async fn serve(app: Arc<App>) -> Result<()> {
    let (router, limits, entries) = (
        routes::router(Arc::clone(&app)),
        app.config.limits,
        app.status.metrics.entries.get(),
    );
    match &app.config.address {
        Address::Tcp(address) => {
            let listener = TcpListener::bind(address)
                .await
                .cannot("listen on", address)?;
            let greeting = format!(
                "{entries} documents remembered; listening on http://{}",
                listener.local_addr().cannot("listen on", address)?
            );
            accept(
                axum::serve::ListenerExt::tap_io(listener, |stream| _ = stream.set_nodelay(true)),
                router,
                limits,
                &greeting,
            )
            .await
        }
        Address::Unix(path) => {
            let listener = service::bind_unix_socket(path).cannot("listen on", path.display())?;
            let served = accept(
                listener,
                router,
                limits,
                &format!(
                    "{entries} documents remembered; listening on unix:{}",
                    path.display()
                ),
            )
            .await;
            served.and(std::fs::remove_file(path).cannot("remove", path.display()))
        }
    }
}

async fn accept(
    mut listener: impl Listener,
    router: Router,
    limits: Limits,
    greeting: &str,
) -> Result<()> {
    let mut stop = std::pin::pin!(service::stop_requested().cannot("handle", "signals")?);
    let (connections, mut http) = (GracefulShutdown::new(), http1::Builder::new());
    http.timer(TokioTimer::new())
        .header_read_timeout(limits.timeout)
        .max_buf_size(LARGEST_HEAD);
    let [serving, refusing] =
        [limits.connections, REFUSING].map(|count| Arc::new(Semaphore::new(count)));
    let refuser = Router::new().fallback(async || {
        (
            [(axum::http::header::CONNECTION, "close")],
            Refusal::overloaded(),
        )
    });
    tracing::info!("{}", crate::failure::printable(greeting));
    loop {
        let stream = tokio::select! {
            (stream, _) = listener.accept() => stream,
            () = &mut stop => break,
        };
        let admitted = Arc::clone(&serving)
            .try_acquire_owned()
            .map(|permit| (permit, &router));
        let Ok((permit, service)) = admitted.or_else(|_| {
            Arc::clone(&refusing)
                .try_acquire_owned()
                .map(|permit| (permit, &refuser))
        }) else {
            continue;
        };
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(limits.timeout));
        let connection = connections.watch(http.serve_connection(
            TokioIo::new(Box::pin(stream)),
            TowerToHyperService::new(service.clone()),
        ));
        tokio::spawn(async move {
            if let Err(error) = connection.await {
                tracing::debug!(%error, "a connection ended");
            }
            drop(permit);
        });
    }
    drop(listener);
    tracing::info!("stopping once the open requests are answered");
    let _ = tokio::time::timeout(DRAIN, connections.shutdown()).await;
    Ok(())
}

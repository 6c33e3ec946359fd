//! What a daemon needs of the system: requests to stop and to reload, and Unix sockets where there are any.

use std::io;
use std::path::Path;

/// Listens from now on. The future ends at SIGTERM or Ctrl-C.
#[cfg(unix)]
pub(crate) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // A handler outlasts its listener. With one, a write past the limit on file size only fails.
    drop(signal(SignalKind::from_raw(signal_hook::consts::SIGXFSZ))?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Listens from now on. The future ends at Ctrl-C or Ctrl-Break.
#[cfg(windows)]
pub(crate) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    let mut ctrl_c = tokio::signal::windows::ctrl_c()?;
    let mut ctrl_break = tokio::signal::windows::ctrl_break()?;
    Ok(async move {
        tokio::select! {
            _ = ctrl_c.recv() => {}
            _ = ctrl_break.recv() => {}
        }
    })
}

/// Listens from now on. The future calls `reload` at each SIGHUP, and never ends.
#[cfg(unix)]
pub(crate) fn on_hangup(reload: impl Fn()) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        while hangup.recv().await.is_some() {
            reload();
        }
    })
}

/// Windows has no such signal.
#[cfg(windows)]
pub(crate) fn on_hangup(_reload: impl Fn()) -> io::Result<impl Future<Output = ()>> {
    Ok(std::future::pending())
}

/// Takes the place of a socket that a dead process left, and of no other file.
#[cfg(unix)]
pub(crate) fn bind_unix_socket(path: &Path) -> io::Result<tokio::net::UnixListener> {
    use std::os::unix::fs::FileTypeExt;

    let is_socket = path
        .metadata()
        .is_ok_and(|metadata| metadata.file_type().is_socket());
    if is_socket && std::os::unix::net::UnixStream::connect(path).is_err() {
        std::fs::remove_file(path)?;
    }
    tokio::net::UnixListener::bind(path)
}

/// Always fails. The type only lets callers compile.
#[cfg(windows)]
pub(crate) fn bind_unix_socket(_path: &Path) -> io::Result<tokio::net::TcpListener> {
    let cause = "Unix sockets are not supported on Windows; give HOST:PORT";
    Err(io::Error::new(io::ErrorKind::Unsupported, cause))
}

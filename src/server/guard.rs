//! Who may ask.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};

use super::config::{Address, Config, host_name};
use super::refusal::Refusal;

/// These tell nothing but how the daemon is, and whoever probes it may have no token.
const PROBES: [&str; 2] = ["/healthz", "/readyz"];
/// All that the status page asks for. Neither changes anything.
const USED_BY_STATUS_PAGE: [&str; 2] = ["/", "/v1/query"];

#[derive(Clone, Copy, PartialEq)]
enum Sender {
    /// Or a person who has typed the address.
    Program,
    /// A page that came from the host that the request is for.
    OwnPage,
    OtherPage,
}

pub(super) fn check(config: &Config, request: &Request) -> Result<(), Refusal> {
    let path = request.uri().path();
    if PROBES.contains(&path) {
        return Ok(());
    }
    let headers = request.headers();
    let sender = sender_of(headers);
    let is_status_page = sender == Sender::OwnPage && USED_BY_STATUS_PAGE.contains(&path);
    if sender != Sender::Program && !is_status_page {
        let cause = "requests from web pages are refused; leave out the Origin header. \
                     For the status page, type its address, and let a proxy pass Host on";
        return Err(Refusal::new(StatusCode::FORBIDDEN, cause));
    }
    if let Some(token) = &config.token {
        if bearer_token(headers).is_some_and(|given| token.is(given)) {
            return Ok(());
        }
        let cause = "send the header `Authorization: Bearer TOKEN`";
        return Err(Refusal::new(StatusCode::UNAUTHORIZED, cause));
    }

    // A page can point a host name of its own at our address, and then passes for ours.
    let is_on_loopback =
        matches!(config.address, Address::Tcp(address) if address.ip().is_loopback());
    let has_allowed_hosts = !config.allowed_hosts.is_empty();
    let host_matters = is_on_loopback || has_allowed_hosts || is_status_page || path == "/";
    if host_matters
        && let Some(host) = headers.get(header::HOST)
        && !host.to_str().is_ok_and(|host| is_known_host(host, config))
    {
        let cause = "without a token, the Host header must be localhost, an IP address, \
                     or a name that is given to --allow-host";
        return Err(Refusal::new(StatusCode::FORBIDDEN, cause));
    }
    Ok(())
}

/// Browsers add these headers to what a page sends, and a page cannot change them.
fn sender_of(headers: &HeaderMap) -> Sender {
    let site = headers.get("sec-fetch-site").map(|site| site.as_bytes());
    let has_origin = headers.contains_key(header::ORIGIN);
    match site {
        None | Some(b"none") if !has_origin => Sender::Program,
        None | Some(b"same-origin") if !has_origin || is_origin_the_host(headers) => {
            Sender::OwnPage
        }
        _ => Sender::OtherPage,
    }
}

fn is_origin_the_host(headers: &HeaderMap) -> bool {
    let text_of = |name| headers.get(name)?.to_str().ok();
    let origin = text_of(header::ORIGIN).and_then(|origin| origin.split_once("://"));
    match (origin, text_of(header::HOST)) {
        (Some((_scheme, origin)), Some(host)) => origin.eq_ignore_ascii_case(host),
        _ => false,
    }
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let authorization = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = authorization.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// Nobody else can own a name under `localhost`.
fn is_known_host(host: &str, config: &Config) -> bool {
    let name = host_name(host);
    name == "localhost"
        || name.ends_with(".localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || config.allowed_hosts.contains(&name)
}

//! Notices clients that stop reading, and clients that leave. actix-web does neither.
//!
//! A client that has closed its socket looks just like one that has only shut down its sending half,
//! and still waits for its reply. They differ only when something is sent: a closed socket answers with
//! a reset. So the service sends one byte of TCP urgent data, which is no part of what a reader gets.

use std::any::Any;
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::Duration;

use actix_web::body::{BodySize, BoxBody, MessageBody};
use actix_web::dev::{Extensions, ServiceRequest, ServiceResponse};
use actix_web::rt::net::TcpStream;
use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use socket2::SockRef;

use crate::http::ApiError;
use crate::protocol::{ErrorCode, Failure};

/// How often the client of a request that is still being worked on is looked at.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

struct ClientSocket {
    descriptor: RawFd,
    /// A second urgent byte would turn the first into ordinary data.
    is_probed: Cell<bool>,
}

/// Prepares a new connection.
pub(super) fn attach(socket: &dyn Any, data: &mut Extensions, write_timeout: Duration) {
    let Some(socket) = socket.downcast_ref::<TcpStream>() else { return };
    if let Err(cause) = set_write_timeout(socket, write_timeout) {
        tracing::warn!(%cause, "a connection has no write timeout");
    }
    data.insert(Rc::new(ClientSocket { descriptor: socket.as_raw_fd(), is_probed: false.into() }));
}

/// The kernel ends the connection once data has been left unsent or unacknowledged for this long.
#[cfg(target_os = "linux")]
fn set_write_timeout(socket: &TcpStream, timeout: Duration) -> std::io::Result<()> {
    SockRef::from(socket).set_tcp_user_timeout(Some(timeout))
}

#[cfg(not(target_os = "linux"))]
fn set_write_timeout(_: &TcpStream, _: Duration) -> std::io::Result<()> {
    Ok(())
}

/// Runs a route. If the client leaves, the route or the rest of its body is dropped.
pub(super) async fn unless_abandoned<B: MessageBody + 'static, F>(
    request: ServiceRequest,
    route: impl FnOnce(ServiceRequest) -> F,
) -> actix_web::Result<ServiceResponse<BoxBody>>
where
    F: Future<Output = actix_web::Result<ServiceResponse<B>>>,
{
    let mut departure = departure(request.conn_data().cloned()).boxed_local();
    let response = tokio::select! {
        biased;
        response = route(request) => response?.map_into_boxed_body(),
        left = &mut departure => return Err(left.into()),
    };
    Ok(response.map_body(|_, body| match body.size() {
        BodySize::Stream => WatchedBody { body, departure }.boxed(),
        _ => body,
    }))
}

/// Resolves once the client has left. Only the connection's own task may poll it.
async fn departure(client: Option<Rc<ClientSocket>>) -> ApiError {
    let Some(client) = client else { return std::future::pending().await };
    loop {
        tokio::time::sleep(WATCH_INTERVAL).await;
        // SAFETY: the task that polls this owns the socket, so the descriptor is still open.
        let descriptor = unsafe { BorrowedFd::borrow_raw(client.descriptor) };
        let socket = SockRef::from(&descriptor);
        let has_ended = matches!(socket.peek(&mut [MaybeUninit::uninit()]), Ok(0));
        if has_ended && !client.is_probed.get() {
            client.is_probed.set(socket.send_out_of_band(b"\n").is_ok());
        }
        // A socket that has been reset has no peer.
        if socket.peer_addr().is_err() {
            return Failure::new(ErrorCode::Unavailable, "the client has left").into();
        }
    }
}

struct WatchedBody {
    body: BoxBody,
    departure: LocalBoxFuture<'static, ApiError>,
}

impl MessageBody for WatchedBody {
    type Error = Box<dyn std::error::Error>;

    fn size(&self) -> BodySize {
        self.body.size()
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        match Pin::new(&mut self.body).poll_next(context) {
            // Nobody is there to take the end of the body for the whole of it.
            Poll::Pending => self.departure.poll_unpin(context).map(|_| None),
            ready => ready,
        }
    }
}

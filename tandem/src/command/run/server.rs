//! Just enough HTTP for Prometheus to fetch one page.
//!
//! `tiny_http` 0.12 bounds nothing that a client can take from a live run: it has no timeout on a connection, and no
//! limit on its threads or on the length of a header. It also stops listening for good after one failed accept.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

/// How long a client has for its request, and for each part of the answer.
const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_REQUEST: usize = 8192;
/// Each has a thread, so that a silent one delays nobody. Further ones are turned away.
const MOST_CLIENTS: usize = 16;
/// After a failed accept, as when file descriptors have run out.
const BACK_OFF: Duration = Duration::from_millis(50);

type Page = Mutex<Arc<str>>;

/// Serves the last page published.
pub(super) struct Server {
    pub(super) address: SocketAddr,
    page: Arc<Page>,
}

impl Server {
    pub(super) fn start(address: SocketAddr) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let server = Self { address: listener.local_addr()?, page: Arc::default() };
        let page = Arc::downgrade(&server.page);
        std::thread::Builder::new().name("metrics".into()).spawn(move || listen(&listener, &page))?;
        Ok(server)
    }

    pub(super) fn publish(&self, page: String) {
        *self.page.lock().unwrap_or_else(PoisonError::into_inner) = page.into();
    }
}

/// Ends with the process, or with the first client after the server is gone.
fn listen(listener: &TcpListener, page: &Weak<Page>) {
    let seats = Arc::new(());
    for client in listener.incoming() {
        let Some(page) = page.upgrade() else { return };
        match client {
            Ok(client) if Arc::strong_count(&seats) <= MOST_CLIENTS => {
                let (seat, page) =
                    (Arc::clone(&seats), page.lock().unwrap_or_else(PoisonError::into_inner).clone());
                std::thread::Builder::new().spawn(move || drop((answer(client, &page), seat))).ok();
            }
            Ok(_) => {}
            Err(_) => std::thread::sleep(BACK_OFF),
        }
    }
}

fn answer(mut client: TcpStream, page: &str) -> io::Result<()> {
    let (deadline, mut request, mut length) = (Instant::now() + TIMEOUT, [0; LONGEST_REQUEST], 0);
    while !request[..length].ends_with(b"\r\n\r\n") && !request[..length].ends_with(b"\n\n") {
        // A timeout of zero is an error, which ends the exchange.
        client.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())))?;
        match client.read(&mut request[length..])? {
            0 => break,
            more => length += more,
        }
    }
    let request = String::from_utf8_lossy(&request[..length]);
    let mut words = request.split([' ', '?', '\r', '\n']);
    let (method, path) = (words.next(), words.next());
    let (status, body) = match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics" | "/")) => ("200 OK", page),
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "The metrics are at /metrics.\n"),
        _ => ("405 Method Not Allowed\r\nAllow: GET, HEAD", "Use GET.\n"),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    );
    client.set_write_timeout(Some(TIMEOUT))?;
    client.write_all((head + if method == Some("HEAD") { "" } else { body }).as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_client_holds_up_no_other_and_a_wrong_path_is_not_found() {
        let server = Server::start(([127, 0, 0, 1], 0).into()).unwrap();
        server.publish("up 1\n".into());
        let _silent = TcpStream::connect(server.address).unwrap();
        for (request, start, end) in [
            ("GET /metrics?a=b", "HTTP/1.1 200", "Length: 5\r\nConnection: close\r\n\r\nup 1\n"),
            ("HEAD /metrics", "HTTP/1.1 200", "\r\n\r\n"),
            ("GET /other", "HTTP/1.1 404", "/metrics.\n"),
            ("PUT /metrics", "HTTP/1.1 405", "GET.\n"),
        ] {
            let (mut client, mut reply) = (TcpStream::connect(server.address).unwrap(), String::new());
            write!(client, "{request} HTTP/1.1\r\nHost: lab\r\n\r\n").unwrap();
            client.read_to_string(&mut reply).unwrap();
            assert!(reply.starts_with(start) && reply.ends_with(end), "{reply}");
        }
    }
}

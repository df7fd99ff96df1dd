//! How full the buffers are, for those who watch a run.

use super::Ingress;
use primitives::Port;

/// What the VOQs of one ingress port hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Depth {
    /// The ingress port.
    pub port: Port,
    /// Bytes in all of them.
    pub bytes: u64,
    /// The egress port of the deepest; 0 if all are empty.
    pub deepest_to: Port,
    /// Bytes in that one.
    pub deepest_bytes: u64,
}

impl Ingress {
    /// The depth of each port that has had a frame, at the end of the last window. It changes no result.
    pub fn depths(&mut self) -> impl Iterator<Item = Depth> {
        let (config, now) = (&self.config, self.now);
        let ports = self.ports.iter_mut().zip(&mut self.dealt).zip(self.first_port..);
        ports.filter(|((buffer, _), _)| buffer.is_open).map(move |((buffer, dealt), port)| {
            dealt.pop_while(|release| buffer.free_before(now, release, config));
            let voqs = (buffer.used > 0).then(|| buffer.voqs.iter()).into_iter().flatten();
            let (voq, &deepest_bytes) = voqs.max_by_key(|&(voq, bytes)| (bytes, voq)).unwrap_or((0, &0));
            Depth {
                port: port as Port,
                bytes: buffer.used,
                deepest_to: (voq % config.egresses) as Port,
                deepest_bytes,
            }
        })
    }
}

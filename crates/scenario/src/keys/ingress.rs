//! `[ingress]`.

use crate::input::quantity::LARGEST_FRAME;
use crate::keys::checker::{Checked, Checker};
use crate::values::{Bytes, Span};
use primitives::PackLimits;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Where frames wait for their grant.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Ingress {
    /// Buffer per port, shared by its VOQs so that a full one cannot shut out the rest. On a link, per queue.
    pub(super) buffer: Bytes,
    /// The most of it that one class may take. By default there is no such limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) class_buffer: Option<Bytes>,
    /// Above 0, a VOQ gathers its frames into packs of at most this many bytes, each of which is one request, one
    /// grant and one refund.
    pub(super) pack: Bytes,
    /// How long after its first frame a pack closes at the latest.
    pack_wait: Span,
}

impl Default for Ingress {
    fn default() -> Self {
        Self { buffer: Bytes(4 << 20), class_buffer: None, pack: Bytes(0), pack_wait: Span::ns(1000) }
    }
}

impl Ingress {
    /// Comes before any check of a buffer, which must hold a pack.
    pub(super) fn check_packs(&self, checker: &mut Checker) -> Checked {
        if checker.settings.topology.is_link() {
            checker.unused(&["pack", "pack_wait"], "on a link");
        } else if self.pack.0 == 0 {
            checker.unused(&["pack_wait"], "without ingress.pack");
        }
        checker.within("pack", self.pack, Bytes(0)..=Bytes(LARGEST_FRAME.into()))?;
        checker.within("pack_wait", self.pack_wait, Span::ns(0)..=Span::ms(1000))
    }

    pub(super) fn check(&self, checker: &mut Checker) -> Checked {
        self.class_buffer.map_or(Ok(()), |bytes| checker.buffer("class_buffer", bytes))?;
        if checker.settings.packs().is_some() && self.buffer.0 < 2 * self.pack.0 {
            let problem =
                format!("a VOQ stops at half of ingress.buffer, which is less than a pack of {}", self.pack);
            checker.warn("buffer", problem, format!("make it at least \"{}\"", Bytes(2 * self.pack.0)));
        }
        checker.buffer("buffer", self.buffer)
    }

    pub(super) fn packs(&self) -> Option<PackLimits> {
        (self.pack.0 > 0).then_some(PackLimits { bytes: self.pack.0 as u32, wait: self.pack_wait.0 })
    }
}

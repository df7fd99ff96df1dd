//! `[ingress]`.

use crate::check::{Checked, Checker};
use crate::values::Bytes;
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
}

impl Default for Ingress {
    fn default() -> Self {
        Self { buffer: Bytes(4 << 20), class_buffer: None }
    }
}

impl Ingress {
    pub(super) fn check(&self, checker: &Checker) -> Checked {
        self.class_buffer.map_or(Ok(()), |bytes| checker.buffer("class_buffer", bytes))?;
        checker.buffer("buffer", self.buffer)
    }
}

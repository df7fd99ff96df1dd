//! `[[port]]`.

use super::Settings;
use crate::check::{Checked, Checker};
use crate::values::Ports;
use input::quoted;
use primitives::{Port, PortSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MOST_DEVICES: usize = 1_024;

/// Attaches a DPDK device to a fabric port.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PortKeys {
    /// The fabric port.
    pub(super) id: Port,
    /// A virtual device with its arguments, such as "net_tap0,iface=t0", or a PCI address. No other device is
    /// ever probed.
    device: String,
    /// Where its frames go: to one port, or to several in turn. By default, MAC learning decides.
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<Ports>,
}

/// A DPDK device on a fabric port.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attachment {
    /// The fabric port.
    pub id: Port,
    /// A virtual device with its arguments, or a PCI address. It holds no NUL.
    pub device: String,
    /// The ports to which its frames go in turn: at least one, and on a fabric never `id`. `None` for MAC
    /// learning.
    pub to: Option<PortSet>,
}

impl PortKeys {
    fn device_name(&self) -> &str {
        self.device.split(',').next().unwrap_or_default().trim()
    }

    fn check(&self, earlier: &[Self], checker: &mut Checker) -> Checked {
        checker.port("id", self.id)?;
        checker.argument("device", &self.device)?;
        if let Some(other) = earlier.iter().position(|other| other.id == self.id) {
            let problem = format!("port {} already has a device, in port.{other}", self.id);
            return checker.fail(&["id"], problem, "give each [[port]] an id of its own");
        }
        if let Some(other) = earlier.iter().position(|other| other.device_name() == self.device_name()) {
            let problem = format!("{} is already attached, in port.{other}", quoted(self.device_name()));
            let mend = "give each [[port]] a device of its own, such as net_null0 and net_null1";
            return checker.fail(&["device"], problem, mend);
        }
        let Some(to) = &self.to else { return Ok(()) };
        checker.receivers("to", to)?;
        checker.not_only_itself(&Ports::Listed(self.id.into()), to)
    }

    pub(super) fn attachment(&self, settings: &Settings) -> Attachment {
        let others = |to: &Ports| {
            let named = to.among(settings.egresses());
            named.as_slice().iter().copied().filter(|&port| port != self.id).collect()
        };
        let to =
            if settings.topology.is_link() { Some(PortSet::all(1)) } else { self.to.as_ref().map(others) };
        Attachment { id: self.id, device: self.device.trim().into(), to }
    }
}

pub(super) fn check(ports: &[PortKeys], checker: &mut Checker) -> Checked {
    checker.length("port", ports.len(), MOST_DEVICES)?;
    (0..ports.len())
        .try_for_each(|index| ports[index].check(&ports[..index], checker.enter_entry("port", index)))
}

/// MAC learning may send to any port that has a device.
pub(super) fn demand(attachments: &[Attachment]) -> impl Iterator<Item = fabric::Demand> {
    let attached: PortSet = attachments.iter().map(|port| port.id).collect();
    attachments.iter().map(move |port| fabric::Demand {
        from: [port.id].into_iter().collect(),
        to: port.to.as_ref().unwrap_or(&attached).clone(),
        hairpin: false,
    })
}

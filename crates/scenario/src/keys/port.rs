//! `[[port]]`.

use super::Settings;
use super::rule::RuleKeys;
use crate::input::quoted;
use crate::keys::checker::{Checked, Checker};
use crate::values::{BitRate, Ports, Span};
use ingress::classify::Rule;
use primitives::{Port, PortSet, Rate, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{self, Path};

const MOST_DEVICES: usize = 1_024;
const MOST_RULES: usize = 1_024;
const MOST_QUEUES: u16 = 16;
const DESCRIPTORS: std::ops::RangeInclusive<u16> = 64..=32_768;
const WIRE_RATES: [Rate; 2] = [Rate::from_bps(1000), Rate::from_gbps(100_000)];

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
    /// Further fabric ports that share the device's wire: frames for them leave by it.
    #[serde(skip_serializing_if = "Option::is_none")]
    ports: Option<Ports>,
    /// The rate of the device's wire. By default, the port rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    wire_rate: Option<BitRate>,
    /// Receive queues. By default 4 on a NIC that has RSS, and otherwise 1; a NIC or a null device gets more if
    /// its I/O workers need them.
    #[serde(skip_serializing_if = "Option::is_none")]
    queues: Option<u16>,
    /// The descriptors of each receive queue of a NIC: a power of two, by default 1,024.
    #[serde(skip_serializing_if = "Option::is_none")]
    rx_descriptors: Option<u16>,
    /// The same for each transmit queue.
    #[serde(skip_serializing_if = "Option::is_none")]
    tx_descriptors: Option<u16>,
    /// Whether arrivals are by the NIC's own time stamps. By default they are wherever it gives them.
    #[serde(skip_serializing_if = "Option::is_none")]
    timestamps: Option<bool>,
    /// Whether the NIC sends each frame at its time by its own clock. By default the host does.
    #[serde(skip_serializing_if = "Option::is_none")]
    timed_send: Option<bool>,
    /// How long a frame may wait for others to fill a transmit burst, which counts as lateness. By default 1us on a
    /// NIC, and otherwise none.
    #[serde(skip_serializing_if = "Option::is_none")]
    gather: Option<Span>,
    /// Whether the NIC chooses a frame's queue by the first range that the rules match. By default it does where RSS
    /// cannot.
    #[serde(skip_serializing_if = "Option::is_none")]
    steer: Option<bool>,
    /// Plays a capture at its own times, this many times as fast. By default it is played at the wire's rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    speed: Option<f64>,
    /// Whether generated frames for its ports leave as real packets, which are timed if they come back.
    #[serde(default)]
    send_generated: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rule: Vec<RuleKeys>,
}

/// A DPDK device on fabric ports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attachment {
    /// The fabric port, at which frames enter unless a rule names another.
    pub id: Port,
    /// A virtual device with its arguments, or a PCI address. It holds no NUL.
    pub device: String,
    /// The ports to which its frames go in turn: at least one, and on a fabric never `id`. `None` for MAC
    /// learning.
    pub to: Option<PortSet>,
    /// All fabric ports on its wire, `id` among them. No other device has any of them.
    pub ports: PortSet,
    /// The rate of that wire.
    pub wire_rate: Rate,
    /// The receive queues that the user asked for.
    pub queues: Option<u16>,
    /// The descriptors of each receive and each transmit queue, likewise.
    pub descriptors: [Option<u16>; 2],
    /// Whether to use the device's time stamps, likewise.
    pub timestamps: Option<bool>,
    /// Whether the device is to send each frame at its time.
    pub timed_send: bool,
    /// How long a frame may wait for a burst, if the user chose.
    pub gather: Option<Time>,
    /// Whether the device is to choose queues by the rules, likewise.
    pub steer: Option<bool>,
    /// How many times as fast as its own times a capture is played.
    pub speed: Option<f64>,
    /// Whether generated frames for its ports leave as real packets.
    pub send_generated: bool,
    /// They come before `id` and `to`.
    pub rules: Vec<Rule>,
}

impl PortKeys {
    fn device_name(&self) -> &str {
        self.device.split(',').next().unwrap_or_default().trim()
    }

    /// Makes the paths of captures relative to `folder`, but for an input that only the working folder has.
    /// False if one would then hold a character at which DPDK splits arguments.
    pub(crate) fn anchor_captures(&mut self, folder: &Path) -> bool {
        let anchored = |argument: &str| {
            let Some((key @ ("rx_pcap" | "tx_pcap"), name)) = argument.split_once('=') else {
                return Some(argument.to_owned());
            };
            let (beside, name) = (folder.join(name), Path::new(name));
            let path = if key == "rx_pcap" && !beside.exists() && name.exists() { name } else { &beside };
            let absolute = path::absolute(path).unwrap_or_default();
            let plain = |path: &Path| {
                Some(format!("{key}={}", path.to_str().filter(|text| !text.contains([',', '=', '[']))?))
            };
            plain(&absolute).or_else(|| plain(path))
        };
        let arguments: Option<Vec<_>> = self.device.trim().split(',').map(anchored).collect();
        arguments.map(|arguments| self.device = arguments.join(",")).is_some()
    }

    /// The lists that name further ports of its wire, each with its key.
    fn sharers(&self) -> impl Iterator<Item = (String, &Ports)> {
        let rules = self.rule.iter().enumerate();
        let of_rules =
            rules.filter_map(|(index, rule)| Some((format!("rule.{index}.from"), rule.from.as_ref()?)));
        self.ports.iter().map(|ports| ("ports".to_owned(), ports)).chain(of_rules)
    }

    /// The highest fabric port that it lists as its own.
    pub(super) fn highest(&self) -> Port {
        self.sharers()
            .filter_map(|(_, ports)| ports.listed())
            .map(|list| list.highest())
            .fold(self.id, Port::max)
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
            let fix = "give each [[port]] a device of its own, such as net_null0 and net_null1";
            return checker.fail(&["device"], problem, fix);
        }
        self.queues.iter().try_for_each(|&queues| checker.within("queues", queues, 1..=MOST_QUEUES))?;
        for (key, count) in [("rx_descriptors", self.rx_descriptors), ("tx_descriptors", self.tx_descriptors)]
        {
            let Some(count) = count else { continue };
            checker.within(key, count, DESCRIPTORS)?;
            if !count.is_power_of_two() {
                let fix = format!("use {} or {}", count.next_power_of_two() / 2, count.next_power_of_two());
                return checker.fail(&[key], format!("{count} is not a power of two"), fix);
            }
        }
        self.gather
            .iter()
            .try_for_each(|&gather| checker.within("gather", gather, Span::ns(0)..=Span::ms(1)))?;
        self.speed.iter().try_for_each(|&speed| checker.within("speed", speed, 1e-6..=1e6))?;
        if self.speed.is_some() && !self.device.contains(",rx_pcap=") {
            let fix = "remove it, or attach a capture, as in net_pcap0,rx_pcap=in.pcap";
            return checker.fail(&["speed"], "the device plays no capture", fix);
        }
        let [slowest, fastest] = WIRE_RATES.map(BitRate);
        self.wire_rate.iter().try_for_each(|&rate| checker.within("wire_rate", rate, slowest..=fastest))?;
        self.ports.iter().try_for_each(|ports| checker.senders("ports", ports))?;
        checker.length(&format!("port.{}.rule", earlier.len()), self.rule.len(), MOST_RULES)?;
        if checker.settings.traffic.is_empty() && self.send_generated {
            checker.warn("send_generated", "the scenario generates no frames", "add a [[traffic]] entry");
        }
        let Some(to) = &self.to else { return Ok(()) };
        checker.receivers("to", to)?;
        checker.not_only_itself(&Ports::Listed(self.id.into()), to)
    }

    pub(super) fn attachment(&self, settings: &Settings) -> Attachment {
        let (ingresses, egresses) = (settings.ports(), settings.egresses());
        let others = |to: &Ports| {
            let named = to.among(egresses);
            named.as_slice().iter().copied().filter(|&port| port != self.id).collect()
        };
        let to =
            if settings.topology.is_link() { Some(PortSet::all(1)) } else { self.to.as_ref().map(others) };
        let sharers = self.sharers().flat_map(|(_, ports)| ports.among(ingresses).as_slice().to_vec());
        Attachment {
            id: self.id,
            device: self.device.trim().into(),
            to,
            ports: sharers.chain([self.id]).collect(),
            wire_rate: self.wire_rate.unwrap_or(settings.topology.port_rate).0,
            queues: self.queues,
            descriptors: [self.rx_descriptors, self.tx_descriptors],
            timestamps: self.timestamps,
            timed_send: self.timed_send == Some(true),
            gather: self.gather.map(|gather| gather.0),
            steer: self.steer,
            speed: self.speed,
            send_generated: self.send_generated,
            rules: self.rule.iter().map(|rule| rule.rule(ingresses, egresses)).collect(),
        }
    }
}

pub(super) fn check(ports: &[PortKeys], checker: &mut Checker) -> Checked {
    checker.length("port", ports.len(), MOST_DEVICES)?;
    let mut owners: HashMap<Port, usize> =
        ports.iter().enumerate().map(|(index, port)| (port.id, index)).collect();
    for (index, port) in ports.iter().enumerate() {
        port.check(&ports[..index], checker.enter_entry("port", index))?;
        for (place, rule) in port.rule.iter().enumerate() {
            rule.check(checker.enter_entry(&format!("port.{index}.rule"), place))?;
        }
        for (key, list) in port.sharers() {
            for &shared in list.among(checker.ports).as_slice() {
                if let Some(other) = owners.insert(shared, index).filter(|&other| other != index) {
                    let problem = format!("port {shared} already has a device, in port.{other}");
                    return checker.enter_entry("port", index).fail(
                        &[&key],
                        problem,
                        "put each port on one wire",
                    );
                }
            }
        }
    }
    Ok(())
}

/// MAC learning may send to any port that has a device. Rules combine, so any ingress may meet any egress.
pub(super) fn demand(attachments: &[Attachment]) -> impl Iterator<Item = fabric::Demand> {
    let attached: PortSet = attachments.iter().flat_map(|port| port.ports.as_slice()).copied().collect();
    attachments.iter().map(move |port| {
        let from = port.rules.iter().flat_map(|rule| rule.from.as_slice()).chain([&port.id]);
        let to = port.rules.iter().map(|rule| &rule.to).chain([port.to.as_ref().unwrap_or(&attached)]);
        fabric::Demand {
            from: from.copied().collect(),
            to: to.flat_map(PortSet::as_slice).copied().collect(),
            hairpin: false,
        }
    })
}

/// The classes that rules give are below this.
pub(super) fn classes(attachments: &[Attachment]) -> usize {
    let given = attachments.iter().flat_map(|port| &port.rules).flat_map(|rule| &rule.classes);
    given.max().map_or(1, |&class| usize::from(class) + 1)
}

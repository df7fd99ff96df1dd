//! The keys of a scenario. Each section has a file with its keys, their defaults, their checks, and what they
//! become in the model; this one has the keys at the top.
//!
//! To add a key: give it a field with a doc comment, a default and a check in its section's file, and a row in
//! `docs/reference.md`. The schema and the tests find it by themselves.

pub(crate) mod checker;
mod class;
mod credit;
mod dtable;
mod egress;
mod failure;
mod flow;
mod ingress;
mod live;
mod port;
mod rule;
mod switch;
mod topology;
mod traffic;
mod wtb;

use crate::document::Document;
use crate::input::quantity::LARGEST_FRAME;
use crate::values::{Bytes, Span};
use checker::{Checked, Checker};
use credit_sched::LinkDiscipline;
use primitives::{FlowSettings, PackLimits, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use live::Live;
pub use port::Attachment;
pub(crate) use traffic::{Traffic, load_flows};

/// How long generators run in virtual time if the scenario does not say.
const GENERATED_DURATION: Span = Span::ms(1);

/// The newest `format` of a scenario that this version reads.
const FORMAT: u64 = 1;

/// A Tandem scenario.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The version of the scenario's format. A Tandem that is too old for it says so.
    format: u64,
    /// What results call the scenario. By default, the name of its file.
    pub(crate) name: String,
    /// Varies the random numbers of generators and routes.
    pub(crate) seed: u64,
    /// How long traffic is offered, after which the fabric drains. By default generators in `sim` last 1 ms, a
    /// trace lasts until it is done, and `run` lasts until it is stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) duration: Option<Span>,
    /// The first part of the duration, which is left out of rates and latencies.
    pub(crate) warmup: Span,
    /// The largest frame, FCS and a VLAN tag included.
    pub(crate) mtu: Bytes,
    pub(crate) topology: topology::Topology,
    pub(crate) switch: switch::Switch,
    pub(crate) failure: Vec<failure::Failure>,
    pub(crate) ingress: ingress::Ingress,
    pub(crate) credit: credit::Credit,
    pub(crate) egress: egress::Egress,
    pub(crate) wtb: wtb::Wtb,
    pub(crate) dtable: dtable::Dtable,
    pub(crate) class: Vec<class::Class>,
    pub(crate) flow: Vec<flow::FlowKeys>,
    pub(crate) traffic: Vec<Traffic>,
    pub(crate) live: live::LiveKeys,
    pub(crate) port: Vec<port::PortKeys>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: 1,
            name: String::new(),
            seed: 1,
            duration: None,
            warmup: Span::ns(0),
            mtu: Bytes(1522),
            topology: Default::default(),
            switch: Default::default(),
            failure: Vec::new(),
            ingress: Default::default(),
            credit: Default::default(),
            egress: Default::default(),
            wtb: Default::default(),
            dtable: Default::default(),
            class: Vec::new(),
            flow: Vec::new(),
            traffic: Vec::new(),
            live: Default::default(),
            port: Vec::new(),
        }
    }
}

impl Settings {
    /// Looks at the format first, since a newer one may have keys that this version does not know.
    /// `home_of` says where a key belongs that stands in the wrong section.
    pub(crate) fn read(
        document: &Document,
        home_of: fn(&str) -> Option<String>,
    ) -> Result<Self, crate::input::Error> {
        if let Some(format) = document.whole_number("format").filter(|&format| format > FORMAT) {
            let problem =
                format!("this scenario has format {format}, and this Tandem reads up to format {FORMAT}");
            return Err(document.error("format", crate::input::Invalid::new(problem, "use a newer Tandem")));
        }
        document.read(home_of)
    }

    /// Fills in the defaults that depend on other keys, which may still be out of range.
    pub(crate) fn complete(&mut self, virtual_time: bool) {
        if virtual_time && self.traffic.iter().any(Traffic::is_endless) {
            self.duration.get_or_insert(GENERATED_DURATION);
        }
        self.credit.complete(self.largest());
        self.traffic.iter_mut().enumerate().for_each(|(index, entry)| entry.complete(index));
    }

    /// What a user gets who gives only the mtu and one empty traffic entry. The largest turn follows these packs.
    pub(crate) fn defaults(&self) -> Self {
        let mut defaults = Self { mtu: self.mtu, traffic: vec![Traffic::default()], ..Self::default() };
        defaults.credit.complete(self.largest());
        defaults.complete(true);
        defaults
    }

    pub(crate) fn check(&self, checker: &mut Checker) -> Checked {
        checker.within("format", self.format, 1..=FORMAT)?;
        checker.within("mtu", self.mtu, Bytes(1)..=Bytes(LARGEST_FRAME.into()))?;
        self.check_duration(checker)?;
        self.topology.check(checker.enter("topology"))?;
        checker.ports = self.ports();
        self.ingress.check_packs(checker.enter("ingress"))?;
        self.switch.check(checker.enter("switch"))?;
        failure::check(&self.failure, checker)?;
        self.topology.check_routes(checker.enter("topology"))?;
        self.ingress.check(checker.enter("ingress"))?;
        self.credit.check(checker.enter("credit"))?;
        self.egress.check(checker.enter("egress"))?;
        self.wtb.check(checker.enter("wtb"));
        class::check(&self.class, checker)?;
        self.dtable.check(checker.enter("dtable"))?;
        flow::check(&self.flow, checker)?;
        self.check_state_per_pair(checker)?;
        traffic::check(&self.traffic, checker)?;
        self.live.check(checker.enter("live"))?;
        port::check(&self.port, checker)
    }

    /// Refuses the schedulers that keep state for every sender at every egress, where there are too many pairs.
    fn check_state_per_pair(&self, checker: &Checker) -> Checked {
        const MOST_PORTS: usize = 16_384;
        const MOST_RUNS: usize = 256;
        if self.topology.is_link() || self.ports() <= MOST_PORTS {
            return Ok(());
        }
        let runs = flow::rules(&self.flow).runs_of_senders().len();
        if runs > MOST_RUNS {
            let problem = format!(
                "the rules cut the senders into {runs} ranges, each of which every egress must weigh"
            );
            let fix = format!(
                "use at most {MOST_PORTS} ports, or name at most {} ranges in `from`",
                MOST_RUNS / 2 - 1
            );
            return checker.fail(&["/flow.0"], problem, fix);
        }
        let options = self.egress.options(self.topology.port_rate.0);
        let is_plain =
            self.egress.discipline(self).is_none() && options.channels.is_empty() && !options.audit;
        let (keys, what, instead): (&[&str], _, _) = match is_plain {
            true if !self.credit.is_table() => return Ok(()),
            true => (&["/credit.scheduler"], "a Deficit Table of flows", "another credit.scheduler"),
            false => (
                &["/egress.scheduler", "/egress.channels", "/egress.within", "/egress.gps"],
                "an egress line with a scheduler, channels or egress.gps",
                "one fifo channel, with the shares set by the credit scheduler",
            ),
        };
        let problem = format!("{what} keeps state for each pair of the {} ports", self.ports());
        checker.fail(keys, problem, format!("use at most {MOST_PORTS} ports, or {instead}"))
    }

    fn check_duration(&self, checker: &Checker) -> Checked {
        match self.duration {
            Some(Span(Time::ZERO)) => {
                checker.fail(&["duration"], "a run of no time offers nothing", "give a time such as \"1ms\"")
            }
            Some(duration) if self.warmup >= duration => checker.fail(
                &["warmup", "duration"],
                format!("a warmup of {} leaves nothing of a duration of {duration}", self.warmup),
                "make duration longer than warmup, which is part of it",
            ),
            _ => Ok(()),
        }
    }

    /// When a pack closes, if there are any. A link has no fabric for them to cross.
    pub(crate) fn packs(&self) -> Option<PackLimits> {
        self.ingress.packs().filter(|_| !self.topology.is_link())
    }

    /// The largest frame or pack.
    pub(crate) fn largest(&self) -> Bytes {
        if self.packs().is_some() && self.ingress.pack > self.mtu { self.ingress.pack } else { self.mtu }
    }

    /// That in words, and the key that sets it.
    pub(crate) fn name_largest(&self) -> (String, &'static str) {
        match self.largest() {
            mtu if mtu == self.mtu => (format!("one frame of the mtu, {mtu}"), "/mtu"),
            pack => (format!("one pack of {pack}"), "/ingress.pack"),
        }
    }

    pub(crate) fn has_trace(&self) -> bool {
        self.traffic.iter().any(|entry| entry.trace.is_some())
    }

    /// The ports of the fabric, or the queues of a link that the scenario itself names: what "all" means.
    pub(crate) fn ports(&self) -> usize {
        self.topology.ports().unwrap_or_else(|| {
            let senders =
                self.flow.iter().map(|rule| &rule.from).chain(self.traffic.iter().map(|entry| &entry.from));
            let listed = senders.filter_map(|ports| ports.listed()).map(|list| list.highest());
            usize::from(listed.chain(self.port.iter().map(port::PortKeys::highest)).max().unwrap_or(0)) + 1
        })
    }

    /// How many ingresses the model has. A trace may name any queue of a link, and unused ones cost little.
    pub(crate) fn ingresses(&self) -> usize {
        if self.topology.is_link() && self.has_trace() { topology::MOST_QUEUES } else { self.ports() }
    }

    pub(crate) fn egresses(&self) -> usize {
        self.topology.ports().unwrap_or(1)
    }

    pub(crate) fn model(&self) -> engine::Config {
        let classes = self.traffic.iter().map(Traffic::classes).max().unwrap_or(1);
        engine::Config {
            topology: self.topology.model(self),
            port_rate: self.topology.port_rate.0,
            overhead: self.topology.overhead.0 as u32,
            mtu: self.mtu.0 as u32,
            ingress_buffer: self.ingress.buffer.0,
            packs: self.packs(),
            egress_scheduler: self.egress.discipline(self),
            egress_line: self.egress.options(self.topology.port_rate.0),
            flows: flow::rules(&self.flow)
                .with_splits(class::splits(self))
                .with_class_buffer(self.ingress.class_buffer.map(|bytes| bytes.0)),
            classes: classes.max(port::classes(&self.attachments())),
            sparse: !self.topology.is_link() && self.ports() > primitives::MOST_DENSE_PORTS,
            has_triggers: self.traffic.iter().any(|entry| entry.members(self.ports()).is_some()),
            log_arrivals: false,
        }
    }

    fn has_channel_sets(&self) -> bool {
        self.flow.iter().any(flow::FlowKeys::names_channels)
    }

    /// Whether a Deficit Table chooses among classes anywhere.
    fn has_table_of_classes(&self) -> bool {
        self.egress.is_table() || self.switch.scheduler == switch::Scheduler::Dtable
    }

    /// The scheduler among the classes on a link inside the fabric, and the classes' settings to build it with.
    pub(crate) fn link_scheduler(&self) -> (LinkDiscipline, Vec<FlowSettings>) {
        let discipline = match self.switch.scheduler {
            switch::Scheduler::Drr => LinkDiscipline::Drr,
            switch::Scheduler::Scfq => LinkDiscipline::Scfq,
            switch::Scheduler::Dtable => LinkDiscipline::DeficitTable(self.dtable.of_classes(self)),
            switch::Scheduler::Priority => LinkDiscipline::Priority,
        };
        (discipline, class::settings(&self.class))
    }

    pub(crate) fn generators(&self) -> Vec<::traffic::Generator> {
        let ports = self.ports();
        (0..).zip(&self.traffic).filter_map(|(index, entry)| entry.generator(index, self, ports)).collect()
    }

    pub(crate) fn scripts(&self) -> Vec<::traffic::Script> {
        (0..).zip(&self.traffic).filter_map(|(index, entry)| entry.script(index)).collect()
    }

    pub(crate) fn attachments(&self) -> Vec<Attachment> {
        self.port.iter().map(|port| port.attachment(self)).collect()
    }

    /// Who may send to whom, unless a trace leaves that open.
    fn demand(&self) -> Option<Vec<fabric::Demand>> {
        let generated = self.generators().into_iter().flat_map(|generator| generator.demand());
        let ports = self.ports();
        let collectives = self.traffic.iter().filter_map(|entry| entry.members(ports));
        let generated = generated.chain(collectives.map(|members| (members.clone(), members)));
        let generated = generated.map(|(from, to)| fabric::Demand { from, to, hairpin: false });
        (!self.has_trace()).then(|| generated.chain(port::demand(&self.attachments())).collect())
    }
}

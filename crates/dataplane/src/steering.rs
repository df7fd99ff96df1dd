//! Has a NIC spread frames over its queues by a port's rules, where RSS would put all on one.

use crate::Attachment;
use crate::devices::Queue;
use crate::driver::Driver;
use dpdk_sys::SteeringField;
use ingress::classify::{Condition, Field};
use std::io;
use std::ops::RangeInclusive;

/// Each value is a rule in the NIC, since not every NIC matches by a mask.
const MOST_VALUES: u128 = 256;

/// The values of one field, which go to the queues in turn. A flow has one value, and so keeps its order.
#[derive(Debug)]
pub(crate) struct Steering {
    field: SteeringField,
    values: RangeInclusive<u64>,
}

impl Steering {
    /// By the first range that a rule of `port` matches. Unless the user asks, IP addresses are left to RSS.
    pub(crate) fn of(port: &Attachment, has_rss: bool) -> Option<Self> {
        let steers_by_ip = !has_rss || port.steer == Some(true);
        let conditions =
            port.rules.iter().flat_map(|rule| &rule.conditions).filter(|_| port.steer != Some(false));
        conditions.into_iter().find_map(|&Condition { field, first, last }| {
            let field = match field {
                Field::Vlan => SteeringField::Vlan,
                Field::DestinationMac => SteeringField::DestinationMac,
                Field::SourceMac => SteeringField::SourceMac,
                Field::DestinationIpv4 if steers_by_ip => SteeringField::DestinationIpv4,
                Field::SourceIpv4 if steers_by_ip => SteeringField::SourceIpv4,
                _ => return None,
            };
            (1..MOST_VALUES)
                .contains(&(last - first))
                .then_some(Self { field, values: first as u64..=last as u64 })
        })
    }

    /// Gives the started `device` all of it, or else none.
    pub(crate) fn apply(self, driver: &mut impl Driver, device: usize, queues: u16) -> io::Result<()> {
        let mut in_turn = self.values.zip((0..queues).cycle());
        in_turn
            .try_for_each(|(value, index)| driver.steer(Queue { device, index }, self.field, value))
            .inspect_err(|_| driver.stop_steering(device))
    }
}

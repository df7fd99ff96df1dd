//! The random numbers of one generator at one port, and the destinations and sizes that they give.

use crate::sizes::below;
use crate::{Generator, Pattern, Setting, Sizes};
use primitives::{Packet, Port, PortSet};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Makes the frames of a stream, whenever they are asked for.
pub(crate) struct Frames {
    pub(crate) rng: Xoshiro256PlusPlus,
    to: PortSet,
    /// How many ports of `to` it may send to, and the place of the sender among them, which is skipped.
    pub(crate) choices: usize,
    own_place: usize,
    /// The hot ports, and their share.
    hotspot: Option<Box<(PortSet, f64)>>,
    pub(crate) sizes: Sizes,
    pub(crate) from: Port,
    pub(crate) entry: u16,
    pub(crate) class: u8,
}

impl Frames {
    /// `None` if the port has nowhere to send.
    pub(crate) fn new(generator: &Generator, from: Port, setting: &Setting) -> Option<Self> {
        let to = generator.receivers_of(from);
        let own_place = to.as_slice().binary_search(&from).ok().filter(|_| setting.input_lines);
        let choices = to.as_slice().len() - usize::from(own_place.is_some());
        // Numbers depend on the entry and the port alone, not on the shard. Ports that go in step share theirs.
        let stream = u64::from(generator.entry) << 16
            | if generator.pattern == Pattern::InStep { 0 } else { u64::from(from) };
        // The seed is scrambled first, or neighbouring seeds would only swap streams between ports.
        let seed = Xoshiro256PlusPlus::seed_from_u64(setting.seed).random::<u64>() ^ stream;
        (choices > 0).then(|| Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            to,
            choices,
            own_place: own_place.unwrap_or(usize::MAX),
            hotspot: match &generator.pattern {
                Pattern::Hotspot { ports, share } => Some(Box::new((ports.clone(), *share))),
                _ => None,
            },
            sizes: generator.sizes.clone(),
            from,
            entry: generator.entry,
            class: generator.class,
        })
    }

    #[inline]
    pub(crate) fn draw_choice(&mut self) -> usize {
        if self.hotspot.is_some()
            && let Some(choice) = self.draw_hot_choice()
        {
            return choice;
        }
        below(self.choices, &mut self.rng)
    }

    #[inline(never)]
    fn draw_hot_choice(&mut self) -> Option<usize> {
        let (ports, _) = self.hotspot.as_deref().filter(|hot| self.rng.random::<f64>() < hot.1)?;
        let port = ports.as_slice()[below(ports.as_slice().len(), &mut self.rng)];
        let place = self.to.as_slice().binary_search(&port).ok().filter(|&place| place != self.own_place)?;
        Some(place - usize::from(place > self.own_place))
    }

    #[inline]
    pub(crate) fn destination(&self, choice: usize) -> Port {
        self.to.as_slice()[choice + usize::from(choice >= self.own_place)]
    }

    #[inline]
    pub(crate) fn draw_destination(&mut self) -> Port {
        let choice = self.draw_choice();
        self.destination(choice)
    }

    #[inline]
    pub(crate) fn make(&mut self, to: Port) -> Packet {
        let bytes = self.sizes.draw(&mut self.rng);
        Packet { bytes, from: self.from, to, entry: self.entry, class: self.class, ..Packet::default() }
    }
}

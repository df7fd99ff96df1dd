//! One generator at one port.

use crate::sizes::below;
use crate::{Arrivals, Generator, Load, Setting, Sizes};
use ingress::Ingress;
use primitives::{Packet, Port, PortSet, Time};
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Makes the frames of a stream, whenever they are asked for.
pub(crate) struct Frames {
    rng: Xoshiro256PlusPlus,
    to: PortSet,
    /// How many ports of `to` it may send to, and the place of the sender among them, which is skipped.
    choices: usize,
    own_place: usize,
    sizes: Sizes,
    from: Port,
    entry: u16,
    class: u8,
}

impl Frames {
    /// `None` if the port has nowhere to send.
    pub(crate) fn new(generator: &Generator, from: Port, setting: &Setting) -> Option<Self> {
        let own_place = generator.to.as_slice().binary_search(&from).ok().filter(|_| setting.input_lines);
        let choices = generator.to.as_slice().len() - usize::from(own_place.is_some());
        let stream = u64::from(generator.entry) << 16 | u64::from(from);
        let seed = Xoshiro256PlusPlus::seed_from_u64(setting.seed).random::<u64>() ^ stream;
        (choices > 0).then(|| Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            to: generator.to.clone(),
            choices,
            own_place: own_place.unwrap_or(usize::MAX),
            sizes: generator.sizes.clone(),
            from,
            entry: generator.entry,
            class: generator.class,
        })
    }

    #[inline]
    fn draw_choice(&mut self) -> usize {
        below(self.choices, &mut self.rng)
    }

    #[inline]
    fn destination(&self, choice: usize) -> Port {
        self.to.as_slice()[choice + usize::from(choice >= self.own_place)]
    }

    #[inline]
    fn make(&mut self, to: Port) -> Packet {
        let bytes = self.sizes.draw(&mut self.rng);
        Packet { bytes, from: self.from, to, entry: self.entry, class: self.class, ..Packet::default() }
    }
}

/// A stream that keeps its own time, whatever the fabric does.
pub(crate) struct Paced {
    /// When its next frame is ready for the port's line.
    pub(crate) due: Time,
    frames: Frames,
    arrivals: Arrivals,
    mean_gap_ps: f64,
    /// The fraction of a picosecond that `due` leaves out, so that rounding does not change the rate.
    carry_ps: f64,
}

impl Paced {
    pub(crate) fn new(mut frames: Frames, arrivals: Arrivals, load: f64, setting: &Setting) -> Self {
        let bits = 8.0 * (frames.sizes.mean() + f64::from(setting.overhead));
        let mean_gap_ps = bits * 1e12 / (load * setting.port_rate.bps() as f64);
        let first_gap = match arrivals {
            Arrivals::Poisson => frames.rng.sample(Exp1),
            Arrivals::Constant => frames.rng.random::<f64>(),
        };
        Self {
            due: Time::from_ps((first_gap * mean_gap_ps) as u64),
            frames,
            arrivals,
            mean_gap_ps,
            carry_ps: 0.0,
        }
    }

    /// The frame that is due.
    #[inline]
    pub(crate) fn take(&mut self) -> Packet {
        let gap = match self.arrivals {
            Arrivals::Poisson => self.frames.rng.sample(Exp1),
            Arrivals::Constant => 1.0,
        };
        let gap_ps = gap * self.mean_gap_ps + self.carry_ps;
        let whole_ps = gap_ps as i64;
        self.carry_ps = gap_ps - whole_ps as f64;
        self.due += Time::from_ps(whole_ps as u64);
        let choice = self.frames.draw_choice();
        self.frames.make(self.frames.destination(choice))
    }
}

/// A stream that sends whenever one of its VOQs wants a frame.
pub(crate) struct Saturating {
    frames: Frames,
    /// Drawn once per frame, so that asking in vain changes nothing.
    choice: usize,
}

impl Saturating {
    pub(crate) fn new(mut frames: Frames) -> Self {
        Self { choice: frames.draw_choice(), frames }
    }

    /// A frame for the drawn destination, or else for the next that wants one.
    pub(crate) fn take(&mut self, now: Time, ingress: &mut Ingress) -> Option<Packet> {
        let frames = &mut self.frames;
        let mut candidates =
            (self.choice..frames.choices).chain(0..self.choice).map(|choice| frames.destination(choice));
        let to = candidates.find(|&to| ingress.wants(now, frames.from, to, frames.class))?;
        self.choice = frames.draw_choice();
        Some(frames.make(to))
    }
}

/// Either kind.
pub(crate) enum Stream {
    Paced(Paced),
    Saturating(Saturating),
}

impl Stream {
    /// `None` if it would never send.
    pub(crate) fn new(generator: &Generator, from: Port, setting: &Setting) -> Option<Self> {
        let frames = Frames::new(generator, from, setting)?;
        match generator.load {
            Load::Saturate => Some(Self::Saturating(Saturating::new(frames))),
            Load::Share(load) => {
                (load > 0.0).then(|| Self::Paced(Paced::new(frames, generator.arrivals, load, setting)))
            }
        }
    }
}
